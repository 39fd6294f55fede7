"""A battery that serves the whole community, or trades in its auction."""

import mesa
import numpy as np

from commonwatt.agents.attributes import Fixed
from commonwatt.agents.battery import Battery
from commonwatt.agents.membership import Membership
from commonwatt.config.schema import members
from commonwatt.environment.arrays import fraction
from commonwatt.environment.clock import Window
from commonwatt.environment.dispatch.controller import Controller, Place, barred_by
from commonwatt.environment.dispatch.planner import Contract, Outlook
from commonwatt.environment.sharing.clearing import Clearing
from commonwatt.environment.sharing.coefficients import Allocation
from commonwatt.environment.sharing.donation import pro_rata, total
from commonwatt.environment.sharing.equal_shares import equal_shares
from commonwatt.environment.sharing.offers import Channel, Deal, Offers, Trades
from commonwatt.environment.storage import Operation

_ALL, _NOTHING = np.full((1, 1), np.inf), np.zeros((1, 1))


class CommunityBattery(Battery):
    owners = Fixed("_owners")
    strategy = Fixed("_strategy")

    def __init__(
        self,
        model: mesa.Model,
        battery: members.CommunityBattery,
        membership: Membership,
    ) -> None:
        inputs, roster = membership.inputs, membership.inputs.roster
        self._membership, self._key = membership, f"battery.{battery.name}.dispatch"
        self._controller = Controller([battery], [battery.name], inputs, self._place)
        super().__init__(model, battery.name, battery.name, self._controller.bank, 0)
        self._strategy = battery.strategy and battery.strategy.name
        self._coefficient = battery.coefficient
        self._step_h = inputs.clock.timeline.step_h
        self.column = roster.column.get(battery.name)  # among the members, if it bids
        self._operations: list[Operation] = []

    @property
    def _owners(self) -> dict[str, float]:
        return self._membership.ledger.owners(self.name)

    def begin(self, window: Window) -> None:
        self._controller.wear.turn_to(window.year, self._bank)
        self._bank.last = None

    def serve(
        self, clearing: Clearing, offers: Offers, allocation: Allocation | None
    ) -> None:
        """Free of charge; equal amounts each, if it cannot serve all.

        With a coefficient it takes only its own share of the pool, and gives in the
        members' proportions, as far as none of them would have a surplus.
        """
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
        premise = self._membership.premises.premise
        charge_kwh, discharge_kwh, _ = self._controller.operate(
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
        clearing.strike(Deal(Channel.STORAGE, trades, self.name))
        if self._controller.follows_prices:
            # It has no meter, so its trade with the grid goes through the members'.
            shares = self._membership.venue.members_load_shares
            clearing.through_members(
                self.name,
                (charge_kwh - stored_kwh) * shares,
                (discharge_kwh - given_kwh) * shares,
            )

    def enter(self, truth: Offers, *, selling: bool) -> None:
        """Write what it can do, and at what price, into one interval's true offers.

        It values its charge midway between its grid prices, so with its losses it
        sells above that and buys below. Any strategy can then bid for it.
        """
        buy, sell = (prices[0] for prices in truth.grid)
        worth_per_kwh = (buy[self.column] + sell[self.column]) / 2
        given, asked = (_NOTHING, _ALL) if selling else (_ALL, _NOTHING)
        most = self._bank.copy().operate(given, asked, self._step_h)
        truth.surplus_kwh[0, self.column] = most.discharge_kwh[0, 0]
        truth.deficit_kwh[0, self.column] = most.charge_kwh[0, 0]
        if selling:
            sell[self.column] = worth_per_kwh / self.discharge_efficiency
        else:
            buy[self.column] = worth_per_kwh * self.charge_efficiency

    def deliver(self, trades: Trades, metered: Offers) -> None:
        """Carry out one interval's trades as far as it can, and write that down."""
        bought, sold = (
            kwh[:, self.column, None].copy() for kwh in (trades.in_kwh, trades.out_kwh)
        )
        done = self._bank.operate(bought, sold, self._step_h)
        metered.deficit_kwh[0, self.column] = done.charge_kwh[0, 0]
        metered.surplus_kwh[0, self.column] = done.discharge_kwh[0, 0]
        self._operations.append(done)

    def account(self, clearing: Clearing) -> None:
        """Book what it delivered in the window, as its meter shows it."""
        last = Operation(*map(np.concatenate, zip(*self._operations, strict=True)))
        self._bank.last, self._operations = last, []
        is_own = np.arange(clearing.needs.surplus_kwh.shape[1]) == self.column
        charge_kwh, discharge_kwh = (
            last.charge_kwh * is_own,
            last.discharge_kwh * is_own,
        )
        clearing.post("to_storage_kwh", charge_kwh)
        clearing.post("from_storage_kwh", discharge_kwh)
        clearing.add_needs(surplus_kwh=discharge_kwh, deficit_kwh=charge_kwh)

    def _place(self, _: int) -> Place:
        inputs = self._membership.inputs
        buy_per_kwh = self._membership.venue.mean_prices[0]
        if common := inputs.one_meter:
            return Place(self._key, buy_per_kwh, Contract.of(common, 0), frozenset())
        barred = barred_by(
            inputs.contracts["community"].tariffs[: inputs.roster.inside]
        )
        if inputs.scenario.sharing.virtual:
            barred |= {"grid_charging"}  # or the grid's energy would earn the premium
        return Place(self._key, buy_per_kwh, None, barred)

    def _foresee(self, _: int, ahead: Window) -> Outlook:
        """The community's net position, from its members run ahead of the model."""
        membership = self._membership
        contracts = membership.premises.contracts
        net_kwh = membership.net_ahead_kwh(ahead)
        buy, sell = (prices[ahead.rows] for prices in membership.venue.mean_prices)
        return Outlook(
            np.maximum(net_kwh, 0),
            np.maximum(-net_kwh, 0),
            buy * contracts.price_level[ahead.year],
            sell * contracts.sell_level[ahead.year],
            np.zeros(len(ahead), dtype=bool),
            np.zeros(len(ahead)),
        )
