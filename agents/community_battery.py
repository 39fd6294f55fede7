"""A battery that serves the whole community, or trades in its auction."""

import mesa
import numpy as np

from commonwatt.agents.attributes import Fixed
from commonwatt.agents.battery import Battery
from commonwatt.agents.membership import Membership
from commonwatt.config.schema import members
from commonwatt.environment.sharing.clearing import Clearing
from commonwatt.environment.sharing.equal_shares import equal_shares
from commonwatt.environment.sharing.offers import Channel, Deal, Offers, Trades
from commonwatt.environment.storage import Bank, Operation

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
        super().__init__(model, battery.name, battery.name, Bank.of([battery]), 0)
        roster = membership.inputs.roster
        self._owners = dict(roster.owners[battery.name])
        self._strategy = battery.strategy and battery.strategy.name
        self._step_h = membership.inputs.clock.timeline.step_h
        self.column = roster.column.get(battery.name)  # among the members, if it bids
        self._operations: list[Operation] = []

    def serve(self, offers: Offers) -> Deal:
        """Free of charge; equal amounts each, if it cannot serve all."""
        operation = self._bank.operate(
            offers.surplus_kwh.sum(axis=1, keepdims=True),
            offers.deficit_kwh.sum(axis=1, keepdims=True),
            self._step_h,
        )
        trades = Trades(
            out_kwh=equal_shares(offers.surplus_kwh, operation.charge_kwh.ravel()),
            in_kwh=equal_shares(offers.deficit_kwh, operation.discharge_kwh.ravel()),
        )
        return Deal(Channel.STORAGE, trades, self.name)

    def rest(self) -> None:
        self._bank.last = None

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

    def deliver(self, trades: Trades) -> None:
        """Carry out one interval's trades, as far as it can."""
        bought, sold = (
            kwh[:, self.column, None].copy() for kwh in (trades.in_kwh, trades.out_kwh)
        )
        self._operations.append(self._bank.operate(bought, sold, self._step_h))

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
