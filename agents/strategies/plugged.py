"""A user's own strategy: what it sees, what it returns, and how it is called."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from commonwatt.agents.strategies.base import Outcome, Strategy
from commonwatt.agents.strategies.memory import Memory
from commonwatt.config.errors import InputError
from commonwatt.config.plugins import Plugin
from commonwatt.config.schema.base import LARGEST_NUMBER
from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.sharing.offers import Offers
from commonwatt.environment.sharing.venue import Venue


@dataclass(frozen=True, eq=False)
class View:
    """All that a member knows as it makes an offer.

    The fields from `name` on are one member's; for a batched strategy they are arrays
    over its members. "Last" is the round before, in this interval or the previous one.
    """

    time: pd.Timestamp
    round: int
    last_price_per_kwh: float  # the mean that givers got; NaN if nothing was traded
    memory: dict[str, Any]  # the strategy's own, kept from call to call
    name: Any
    surplus_kwh: Any  # forecast, less what earlier rounds have traded
    deficit_kwh: Any
    buy_per_kwh: Any
    sell_per_kwh: Any
    soc: Any  # of its battery as the interval starts; NaN without one
    last_out_kwh: Any
    last_in_kwh: Any
    last_own_price_per_kwh: Any  # with the fee; NaN if it did not trade
    last_imbalance_kwh: Any  # traded beyond its meter in the previous interval
    random: Any  # a seeded draw from 0 to 1


@dataclass(frozen=True, eq=False)
class Offer:
    """What is left out is truthful: the forecast, at the member's own grid price."""

    price_per_kwh: Any = None
    sell_kwh: Any = None
    buy_kwh: Any = None


class Plugged(Strategy):
    reacts = True

    def __init__(self, venue: Venue, plugin: Plugin, past: Memory) -> None:
        super().__init__(venue)
        self._plugin, self._past = plugin, past
        self._memories: dict[Any, dict[str, Any]] = {}
        self._names = np.array(venue.names, dtype=object)

    def read_parameters(self) -> None:
        """One call for each member; if batched, for each distinct set of options."""
        calls: dict[Any, list[int]] = {}
        for member in np.flatnonzero(self.members).tolist():
            key = repr(self.tables[member].options) if self._plugin.batched else member
            calls.setdefault(key, []).append(member)
        self._calls = {key: np.array(members) for key, members in calls.items()}

    def offer(self, outlook: Offers) -> Offers:
        if outlook._round == 0:
            self._has_sold, self._has_bought = np.zeros(
                (2, len(self._names)), dtype=bool
            )
        sell_kwh, buy_kwh = outlook.surplus_kwh[0].copy(), outlook.deficit_kwh[0].copy()
        price, is_priced = np.zeros_like(sell_kwh), np.zeros(len(sell_kwh), dtype=bool)
        for members, view in self._views(outlook):
            offer = self._call(view, members, outlook)
            which = members if self._plugin.batched else members[0]
            try:
                if offer.sell_kwh is not None:
                    sell_kwh[which] = offer.sell_kwh
                    buy_kwh[which] *= sell_kwh[which] == 0
                if offer.buy_kwh is not None:
                    buy_kwh[which] = offer.buy_kwh
                if offer.sell_kwh is None:
                    sell_kwh[which] *= buy_kwh[which] == 0
                if offer.price_per_kwh is not None:
                    price[which], is_priced[which] = offer.price_per_kwh, True
            except (TypeError, ValueError):
                problem = "returned something other than a number a member"
                raise self._fault(problem, members, outlook) from None
        self._check(sell_kwh, buy_kwh, price, outlook)

        offers = replace(outlook, surplus_kwh=sell_kwh[None], deficit_kwh=buy_kwh[None])
        stated = is_priced & np.isfinite(price)
        return replace(
            offers, _limit_per_kwh=np.where(stated, price, offers.limit_per_kwh)
        )

    def learn(self, outcome: Outcome) -> None:
        self._has_sold |= outcome.trades.out_kwh[0] > 0
        self._has_bought |= outcome.trades.in_kwh[0] > 0

    def _views(self, outlook: Offers) -> Iterator[tuple[Integers, View]]:
        past, clock = self._past, self.venue.clock
        time = clock.timeline.times[outlook._first % clock.timeline.intervals]
        common = (time, outlook._round, past.price_per_kwh)
        columns: list[Any] = [
            self._names,
            *(
                now[0]
                for now in (outlook.surplus_kwh, outlook.deficit_kwh, *outlook.grid)
            ),
            *past.own(),
            self._draw("plug-in", outlook)[0],
        ]
        batched = self._plugin.batched
        if not batched:
            columns = [column.tolist() for column in columns]
        for key, members in self._calls.items():
            own = (column[members if batched else key] for column in columns)
            yield members, View(*common, self._memories.setdefault(key, {}), *own)

    def _call(self, view: View, members: Integers, outlook: Offers) -> Offer:
        try:
            offer = self._plugin.function(view, **self.tables[members[0]].options)
        except Exception as error:
            raise self._plugin.crash(error, self._when(members, outlook)) from error
        if not isinstance(offer, Offer):
            raise self._fault(f"returned {type(offer).__name__}", members, outlook)
        return offer

    def _check(
        self, sell_kwh: Array, buy_kwh: Array, price: Array, outlook: Offers
    ) -> None:
        is_amount = (
            (sell_kwh >= 0) & (buy_kwh >= 0) & (sell_kwh + buy_kwh < LARGEST_NUMBER)
        )
        faults = {
            "offered an amount that is negative or not a finite number": ~is_amount,
            "offered both to sell and to buy": (
                (self._has_sold | (sell_kwh > 0)) & (self._has_bought | (buy_kwh > 0))
            ),
            "named a price that is not a finite number": (
                ~(abs(price) < LARGEST_NUMBER) & (sell_kwh + buy_kwh > 0)
            ),
        }
        for problem, members in faults.items():
            if members.any():
                raise self._fault(problem, np.flatnonzero(members)[:1], outlook)

    def _fault(self, problem: str, members: Integers, outlook: Offers) -> InputError:
        remedy = "Return commonwatt.Offer(price_per_kwh, sell_kwh or buy_kwh)."
        return self._plugin.fault(problem, self._when(members, outlook), remedy)

    def _when(self, members: Integers, outlook: Offers) -> str:
        whose = f', for "{self._names[members[0]]}"' if len(members) == 1 else ""
        return self.venue.clock.describe(outlook._first) + whose
