"""A user's own strategy, or an agent's own `offer`: how it is called and checked."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from commonwatt.agents.strategies.base import Strategy
from commonwatt.agents.strategies.knowledge import Knowledge, Views
from commonwatt.agents.view import Offer, View
from commonwatt.config.errors import InputError
from commonwatt.config.plugins import Plugin
from commonwatt.config.schema.base import LARGEST_NUMBER
from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.market.offers import Offers
from commonwatt.environment.market.outcome import Outcome


class Plugged(Strategy):
    """Calls a user's strategy with each member's view, and checks its offers."""

    reacts = True

    def __init__(self, knowledge: Knowledge, plugin: Plugin) -> None:
        super().__init__(knowledge.context)
        self._plugin, self._knowledge, self._names = plugin, knowledge, knowledge.names
        self._memories: dict[Any, dict[str, Any]] = {}

    def memory_of(self, member: int) -> dict[str, Any]:
        return self._memories.setdefault(self._key(member), {})

    def _key(self, member: int) -> Any:
        return repr(self.tables[member].options) if self._plugin.batched else member

    def read_parameters(self) -> None:
        """Plan one call for each member or, if batched, for each set of options."""
        calls: dict[Any, list[int]] = {}
        for member in np.flatnonzero(self.members).tolist():
            calls.setdefault(self._key(member), []).append(member)
        self._calls = {key: np.array(members) for key, members in calls.items()}

    def offer(self, expected: Offers) -> Offers:
        if expected.round == 0:
            self._has_sold, self._has_bought = np.zeros(
                (2, len(self._names)), dtype=bool
            )
        sell_kwh, buy_kwh = (
            expected.surplus_kwh[0].copy(),
            expected.deficit_kwh[0].copy(),
        )
        price, is_priced = np.zeros_like(sell_kwh), np.zeros(len(sell_kwh), dtype=bool)
        for members, view in self._views(expected):
            offer = self._call(view, members, expected)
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
                raise self._fault(problem, members, expected) from None
        self._check(sell_kwh, buy_kwh, price, expected)

        offers = replace(
            expected, surplus_kwh=sell_kwh[None], deficit_kwh=buy_kwh[None]
        )
        stated = is_priced & np.isfinite(price)
        return replace(
            offers, stated_limit_per_kwh=np.where(stated, price, offers.limit_per_kwh)
        )

    def learn(self, outcome: Outcome) -> None:
        self._has_sold |= outcome.trades.out_kwh[0] > 0
        self._has_bought |= outcome.trades.in_kwh[0] > 0

    def _views(self, expected: Offers) -> Iterator[tuple[Integers, View]]:
        knowledge = self._knowledge
        views = knowledge.views = Views(knowledge, expected, knowledge.own)
        for key, members in self._calls.items():
            memory = self._memories.setdefault(key, {})
            if self._plugin.batched:
                yield members, views.of_batch(members, memory)
            else:
                yield members, views.of_member(key, memory)
        knowledge.views = None

    def _ask(self, view: View, member: int) -> Offer:
        return self._plugin.function(view, **self.tables[member].options)

    def _call(self, view: View, members: Integers, expected: Offers) -> Offer:
        try:
            offer = self._ask(view, members[0])
        except Exception as error:
            raise self._plugin.crash(error, self._when(members, expected)) from error
        if not isinstance(offer, Offer):
            raise self._fault(f"returned {type(offer).__name__}", members, expected)
        return offer

    def _check(
        self, sell_kwh: Array, buy_kwh: Array, price: Array, expected: Offers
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
                raise self._fault(problem, np.flatnonzero(members)[:1], expected)

    def _fault(self, problem: str, members: Integers, expected: Offers) -> InputError:
        remedy = "Return commonwatt.Offer(price_per_kwh, sell_kwh or buy_kwh)."
        return self._plugin.fault(problem, self._when(members, expected), remedy)

    def _when(self, members: Integers, expected: Offers) -> str:
        whose = f', for "{self._names[members[0]]}"' if len(members) == 1 else ""
        return self.context.clock.describe(expected.first_interval) + whose


class Bidder(Protocol):
    @property
    def plugin(self) -> Plugin | None: ...

    def offer(self, view: View) -> Offer: ...


class OwnOffers(Plugged):
    """The strategy of the agents of one class, which make their own offers."""

    def __init__(self, knowledge: Knowledge, plugin: Plugin) -> None:
        super().__init__(knowledge, plugin)
        self.bidders: dict[int, Bidder] = {}

    def _ask(self, view: View, member: int) -> Offer:
        return self.bidders[member].offer(view)
