"""A battery that serves the whole community, or trades in its auction."""

from dataclasses import replace

import numpy as np

from commonwatt.agents.membership import Membership
from commonwatt.config.schema import members
from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.clock import Window
from commonwatt.environment.dispatch.controller import (
    BatteryTerms,
    Controller,
    barred_by,
)
from commonwatt.environment.dispatch.planner import BatteryForecast, Contract
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.coefficients import Allocation
from commonwatt.environment.market.donation import pro_rata, total
from commonwatt.environment.market.equal_shares import equal_shares
from commonwatt.environment.market.offers import Channel, Deal, Offers, Quote, Trades
from commonwatt.environment.market.storage_prices import Leftovers, mean_cost_per_kwh
from commonwatt.environment.physics.storage import Bank, Operation

_ALL, _NOTHING = np.full((1, 1), np.inf), np.zeros((1, 1))


class CommunityStorage:
    """How one community battery takes part in the clearing."""

    def __init__(self, table: members.CommunityBattery, membership: Membership) -> None:
        inputs, self.table, self.name = membership.inputs, table, table.name
        self.membership, self._key = membership, f"battery.{table.name}.dispatch"
        self.controller = Controller([table], [table.name], inputs, self._terms)
        self.bank = self.controller.bank
        # One that is bought later has no capacity until then.
        self._as_new: Bank | None = None
        if table.bought > 1:
            self._as_new = Bank.of([table])
            self.bank.kwh[:] = self.bank.stored_kwh[:] = 0
            self.controller.wear.first_year[:] = table.bought - 1
        self.column = inputs.participants.column.get(table.name)  # only if it bids
        self._is_own = np.arange(len(inputs.participants.members)) == self.column
        self._coefficient, self._step_h = (
            table.coefficient,
            inputs.clock.timeline.step_h,
        )
        self._operations: list[Operation] = []
        self._cost_held = np.zeros(1)  # what it paid for the energy that it holds
        self._shares_by_year: dict[int, Array] = {}

    @property
    def soc(self) -> float:
        return float(fraction(self.bank.stored_kwh, of=self.bank.kwh)[0])

    def begin(self, window: Window) -> None:
        self.controller.wear.turn_to(window.year, self.bank)
        self.bank.last = None
        if self._as_new and window.year + 1 >= self.table.bought:
            self.bank.kwh[:], self.bank.stored_kwh[:] = (
                self._as_new.kwh,
                self._as_new.stored_kwh,
            )
            self._as_new = None

    @property
    def is_bought(self) -> bool:
        return self._as_new is None

    def serve(
        self, clearing: Clearing, left: Leftovers, allocation: Allocation | None
    ) -> Clearing:
        """Store the surplus and cover the deficits, in equal amounts if not in full.

        Where sharing has a price, it takes only the offers that suit its owners. With a
        coefficient it takes only its own share of the pool, and gives in the members'
        proportions, as far as none of them would have a surplus.
        """
        if not self.membership.inputs.participants.owners[self.name]:
            left = Leftovers(left.offers, 0.0, None)  # nobody could pay for it
        offers = left.offers
        if left.is_market is not None:
            offers = left.within(*self._limits(clearing.window))
        surplus_kwh, deficit_kwh = offers.surplus_kwh, offers.deficit_kwh
        by_coefficient = allocation is not None and self._coefficient is not None
        if allocation is not None and self._coefficient is not None:
            own_kwh = total(allocation.pooled_kwh) * self._coefficient
            surplus_kwh = pro_rata(own_kwh, surplus_kwh * (allocation.pooled_kwh > 0))
            most_kwh = fraction(
                deficit_kwh, of=allocation.shares, otherwise=np.inf
            ).min(axis=1, keepdims=True)
            deficit_kwh = allocation.shares * np.where(
                np.isfinite(most_kwh), most_kwh, 0
            )
        offered_kwh, asked_kwh = total(surplus_kwh), total(deficit_kwh)
        premise = self.membership.assets.premise
        charge_kwh, discharge_kwh, _ = self.controller.operate(
            clearing.window, offered_kwh, asked_kwh, self._foresee, premise
        )
        stored_kwh, given_kwh = (
            np.minimum(charge_kwh, offered_kwh),
            np.minimum(discharge_kwh, asked_kwh),
        )
        if by_coefficient:
            trades = Trades(
                pro_rata(stored_kwh, surplus_kwh), pro_rata(given_kwh, deficit_kwh)
            )
        else:
            trades = Trades(
                equal_shares(surplus_kwh, stored_kwh.ravel()),
                equal_shares(deficit_kwh, given_kwh.ravel()),
            )
        trades = replace(trades, price_per_kwh=self._prices(left, trades))
        clearing = clearing.with_deal(Deal(Channel.STORAGE, trades, self.name))
        self.membership.strategies.learn_of_storage(trades)
        if self.controller.follows_prices:
            # It has no meter, so its trade with the grid goes through the members'.
            shares = self.membership.context.members_load_shares
            imported = (charge_kwh - stored_kwh) * shares
            exported = (discharge_kwh - given_kwh) * shares
            price_per_kwh: Array | float = 0.0
            if left.is_market is not None:
                at_cost = np.where(imported > 0, *clearing.needs.grid)
                price_per_kwh = at_cost * left.is_market
            passing = Trades(imported, exported, price_per_kwh)
            clearing = clearing.with_transfer(Deal(Channel.STORAGE, passing, self.name))
            clearing = clearing.with_direct(imported, exported)
        return clearing

    def pay(self, clearing: Clearing) -> Clearing:
        """Book the money for the window's trades, and pass the balance to the owners.

        Under virtual sharing, the account sells what it delivers and pays for it too.
        """
        for channel, trades, counterparty, is_credited in clearing.deals:
            is_own = channel is Channel.STORAGE and counterparty == self.name
            if not (is_own and isinstance(trades.price_per_kwh, np.ndarray)):
                continue
            bought_kwh, sold_kwh = trades.in_kwh, trades.out_kwh
            if not is_credited:
                # A member does not buy what the battery exports through its meter. It
                # only hands on the grid's payment, which bears no VAT.
                bought_kwh, sold_kwh = 0 * bought_kwh, sold_kwh - bought_kwh
            paid, received = (
                kwh * trades.price_per_kwh for kwh in (bought_kwh, sold_kwh)
            )
            entries = {
                "storage_paid": paid,
                "storage_received": received,
                "storage_bought_kwh": bought_kwh * (paid != 0),
                "storage_sold_kwh": sold_kwh * (received != 0),
            }
            if not self.membership.context.sharing.virtual:
                shares = self._owners_shares(clearing.window.year)
                entries["storage_income"] = (total(paid) - total(received)) * shares
            clearing = clearing.with_entries(entries)
        return clearing

    def _limits(self, window: Window) -> tuple[Array, Array]:
        """Return the most that it pays for a kWh, and the least that it takes."""
        value = self.membership.stored_value
        most, least = (
            # Its dispatch has chosen the time, so members need only beat the grid.
            value.grid(window)
            if self.controller.follows_prices
            else value.limits(
                window,
                self.bank.charge_efficiency[0],
                self.bank.discharge_efficiency[0],
            )
        )
        return most, least * (not self.membership.context.sharing.virtual)

    def _prices(self, left: Leftovers, trades: Trades) -> Array | float:
        """Return the offered prices in a market. Otherwise takers pay the cost."""
        price_per_kwh = left.price_per_kwh
        if not self.membership.context.sharing.takers_pay_own_surplus:
            return price_per_kwh
        bank = self.bank
        assert bank.last
        floor_kwh = bank.kwh * bank.health * bank.soc_min
        held_kwh = np.maximum(bank.last.stored_kwh - floor_kwh, 0)
        cost_per_kwh = mean_cost_per_kwh(
            total(trades.out_kwh * price_per_kwh).ravel(),
            bank.last.discharge_kwh.ravel(),
            (held_kwh * bank.discharge_efficiency).ravel(),
            self._cost_held,
        )
        at_cost = trades.in_kwh > 0
        if left.is_market is not None:
            at_cost &= ~left.is_market
        return np.where(at_cost, cost_per_kwh[:, None], price_per_kwh)

    def _owners_shares(self, year: int) -> Array:
        if year not in self._shares_by_year:
            owners = self.membership.ledger.owners(self.name, year)
            shares = [owners.get(name, 0.0) for name in self.membership.context.names]
            self._shares_by_year = {year: np.array(shares)}
        return self._shares_by_year[year]

    def enter(self, truth: Offers, *, selling: bool) -> Offers:
        """Add what it can do, and at what price, to one interval's true offers.

        It values its charge midway between its grid prices, so with its losses it
        sells above that and buys below. Any strategy can then bid for it.
        """
        buy, sell = (prices.copy() for prices in truth.grid)
        own = 0, self.column
        worth_per_kwh = (buy[own] + sell[own]) / 2
        if selling:
            sell[own] = worth_per_kwh / self.bank.discharge_efficiency[0]
        else:
            buy[own] = worth_per_kwh * self.bank.charge_efficiency[0]
        given, asked = (_NOTHING, _ALL) if selling else (_ALL, _NOTHING)
        most = self.bank.copy().operate(given, asked, self._step_h)
        return replace(self._in_offers(truth, most), grid=Quote(buy, sell))

    def deliver(self, trades: Trades, metered: Offers) -> Offers:
        """Carry out one interval's trades if it can, and add them to `metered`."""
        bought, sold = (
            kwh[:, self.column, None].copy() for kwh in (trades.in_kwh, trades.out_kwh)
        )
        self._operations.append(self.bank.operate(bought, sold, self._step_h))
        return self._in_offers(metered, self._operations[-1])

    def account(self, clearing: Clearing) -> Clearing:
        """Book what it delivered in the window, as its meter shows it."""
        last = Operation(*map(np.concatenate, zip(*self._operations, strict=True)))
        self.bank.last, self._operations = last, []
        charge_kwh = last.charge_kwh * self._is_own
        discharge_kwh = last.discharge_kwh * self._is_own
        return clearing.with_needs(discharge_kwh, charge_kwh).with_entries(
            {"to_storage_kwh": charge_kwh, "from_storage_kwh": discharge_kwh}
        )

    def _in_offers(self, offers: Offers, operation: Operation) -> Offers:
        """Return the offers with this operation in the battery's column."""
        is_own = self._is_own
        return replace(
            offers,
            surplus_kwh=np.where(is_own, operation.discharge_kwh, offers.surplus_kwh),
            deficit_kwh=np.where(is_own, operation.charge_kwh, offers.deficit_kwh),
        )

    def _terms(self, _: int) -> BatteryTerms:
        inputs = self.membership.inputs
        buy_per_kwh = self.membership.context.mean_prices[0]
        if common := inputs.one_meter:
            return BatteryTerms(
                self._key, buy_per_kwh, Contract.of(common, 0), frozenset()
            )
        barred = barred_by(
            inputs.contracts["community"].tariffs[: inputs.participants.inside]
        )
        if inputs.scenario.sharing.virtual:
            barred |= {"grid_charging"}  # or the grid's energy would earn the premium
        return BatteryTerms(self._key, buy_per_kwh, None, barred)

    def _foresee(self, _: int, ahead: Window) -> BatteryForecast:
        """Return the community's net position, by running its members ahead."""
        membership = self.membership
        contracts = membership.assets.contracts
        # A plan can turn on the last bit of a sum, which the members' order changes.
        net_kwh = membership.net_ahead_kwh(ahead).round(12)
        buy, sell = (
            own[ahead.rows].round(12) for own in membership.context.mean_prices
        )
        return BatteryForecast(
            np.maximum(net_kwh, 0),
            np.maximum(-net_kwh, 0),
            buy * contracts.price_level[ahead.year],
            sell * contracts.sell_level[ahead.year],
            np.zeros(len(ahead), dtype=bool),
            sold_anyway_kwh=np.zeros(len(ahead)),
            allocated_kwh=np.zeros(len(ahead)),
            shared_fee_per_kwh=np.zeros(len(ahead)),
        )
