"""What every strategy is given, and what it gives back.

A strategy computes all members at once, as intervals x members, and only its own
members' columns are used. Its input is an `Offers` that holds what each member
expects to have left or to lack: the offer that a truthful member would make.
"""

from dataclasses import replace

import numpy as np

from commonwatt.config.schema.sharing import StrategyTable
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.market.context import MarketContext
from commonwatt.environment.market.offers import (
    Offers,
    Trades,
)
from commonwatt.environment.market.outcome import Outcome


class Strategy:
    """The truthful one: all that it expects, at its own grid price."""

    reacts = False  # whether it needs to see each interval before it offers in the next
    counts_storage = False  # whether it also needs to see what batteries then did

    def __init__(self, context: MarketContext) -> None:
        self.context = context
        self.members: Mask = np.zeros(len(context.names), dtype=bool)
        self.tables: list[StrategyTable] = []

    def enrol(self, members: Mask, tables: list[StrategyTable]) -> None:
        """`tables` has every member's strategy, whichever that is."""
        self.members, self.tables = members, tables
        self.read_parameters()

    @property
    def margins(self) -> Array | None:
        """Each member's learned share of the spread; None if it does not learn one."""
        return None

    def read_parameters(self) -> None:
        """Called whenever members come or go."""

    def offer(self, outlook: Offers) -> Offers:
        return outlook

    def learn(self, outcome: Outcome) -> None:
        """Called after each round, for strategies that react."""

    def learn_of_storage(self, trades: Trades) -> None:
        """Called with what members gave to others' batteries, and took from them."""

    def _parameter(self, key: str) -> Array:
        """NaN where it is not set."""
        return np.array([getattr(table, key) for table in self.tables], dtype=float)

    def _draw(self, purpose: str, outlook: Offers) -> Array:
        intervals = len(outlook.surplus_kwh)
        return self.context.draws(purpose).uniform(
            outlook.first_interval, intervals, outlook.round
        )


def spread_per_kwh(outlook: Offers) -> Array:
    """The room for gain: nobody bids under its export price or asks over its own."""
    return np.maximum(outlook.grid.buy_per_kwh - outlook.grid.sell_per_kwh, 0)


def with_margin(outlook: Offers, margin: Array) -> Offers:
    """Truthful at a margin of 0; at 1 it claims the whole spread for itself."""
    claimed = margin * spread_per_kwh(outlook)
    buy, sell = outlook.grid
    limit_per_kwh = np.where(outlook.surplus_kwh > 0, sell + claimed, buy - claimed)
    return replace(outlook, stated_limit_per_kwh=limit_per_kwh)
