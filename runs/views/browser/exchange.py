"""Who has given how much to whom since the start, added up step by step."""

import numpy as np

from commonwatt.config.participants import GRID, Participants
from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.offers import Trades


class Exchange:
    """The sum of `Community.trades` so far, as one table of givers x takers.

    The parties are the members in their order, then other batteries, then the grid.
    """

    def __init__(self, participants: Participants) -> None:
        batteries = [battery.name for battery in participants.batteries]
        self.parties = list(dict.fromkeys([*participants.names, *batteries, GRID]))
        self.position = {name: place for place, name in enumerate(self.parties)}
        self.kwh: Array = np.zeros((len(self.parties), len(self.parties)))
        self._members = slice(0, len(participants.members))

    def add(self, clearing: Clearing) -> None:
        members = self._members
        for _, trades, counterparty, _ in clearing.deals:
            if counterparty is None:
                self._add_among_members(trades)
            else:
                other = self.position[counterparty]
                self.kwh[members, other] += trades.out_kwh.sum(axis=0)
                self.kwh[other, members] += trades.in_kwh.sum(axis=0)

    def _add_among_members(self, trades: Trades) -> None:
        if trades.pairs:
            for row in np.flatnonzero(trades.out_kwh.any(axis=1)):
                pairs = trades.pairs(int(row))
                np.add.at(self.kwh, (pairs.giver, pairs.taker), pairs.kwh)
            return
        # Each interval's pool is spread over its own takers; the product sums them.
        share = fraction(trades.in_kwh, of=trades.in_kwh.sum(axis=1, keepdims=True))
        self.kwh[self._members, self._members] += trades.out_kwh.T @ share
