"""A user's own strategy, or an agent's own `offer`: how it is called and checked."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from commonwatt.agents.assets.setpoints import SetPoint, SetPoints
from commonwatt.agents.strategies.base import Strategy
from commonwatt.agents.strategies.knowledge import Knowledge, Views
from commonwatt.agents.view import Offer, View
from commonwatt.config.errors import InputError, suggest
from commonwatt.config.plugins import Plugin
from commonwatt.config.schema.base import LARGEST_NUMBER
from commonwatt.environment.arrays import Array, Integers, Mask
from commonwatt.environment.market.offers import Offers
from commonwatt.environment.market.outcome import Outcome


class Answers(NamedTuple):
    """What a plug-in's members said in one round."""

    when: tuple[int, int, str]  # the interval, the round and the market
    amounts: Array  # each member's `sell_kwh`, `buy_kwh` and `price_per_kwh`
    is_stated: Mask  # which of those it gave
    setpoints: list[SetPoint]


class Plugged(Strategy):
    """Calls a user's strategy with each member's view, and checks its offers."""

    reacts = may_steer = True

    def __init__(
        self, knowledge: Knowledge, plugin: Plugin, setpoints: SetPoints
    ) -> None:
        super().__init__(knowledge.context)
        self._setpoints = setpoints
        self._answers: Answers | None = None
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

    def consult(self, expected: Offers) -> list[SetPoint]:
        return self._answers_to(expected).setpoints

    def offer(self, expected: Offers) -> Offers:
        """Return the stated offers. What they leave out is as `expected`."""
        if expected.round == 0:
            self._has_sold, self._has_bought = np.zeros(
                (2, len(self._names)), dtype=bool
            )
        _, (sell_kwh, buy_kwh, price), is_stated, _ = self._answers_to(expected)
        sells, buys, is_priced = is_stated
        left_kwh = expected.deficit_kwh[0] * ~(sells & (sell_kwh != 0))
        buy_kwh = np.where(buys, buy_kwh, left_kwh)
        left_kwh = expected.surplus_kwh[0] * (buy_kwh == 0)
        sell_kwh = np.where(sells, sell_kwh, left_kwh)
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

    def _answers_to(self, expected: Offers) -> Answers:
        """Ask the members, unless they have been asked in this round already."""
        when = expected.first_interval, expected.round, expected.market
        if self._answers and self._answers.when == when:
            return self._answers
        amounts, setpoints = np.zeros((3, len(self._names))), list[SetPoint]()
        is_stated = np.zeros(amounts.shape, dtype=bool)
        for members, view in self._views(expected):
            offer = self._call(view, members, expected)
            which = members if self._plugin.batched else members[0]
            stated = offer.sell_kwh, offer.buy_kwh, offer.price_per_kwh
            try:
                for row, amount in enumerate(stated):
                    if amount is not None:
                        amounts[row, which], is_stated[row, which] = amount, True
            except (TypeError, ValueError):
                problem = "returned something other than a number a member"
                raise self._fault(problem, members, expected) from None
            if offer.setpoints_kw is not None:
                setpoints += self._checked(offer.setpoints_kw, members, expected)
        self._answers = Answers(when, amounts, is_stated, setpoints)
        return self._answers

    def _checked(
        self, by_asset: Any, members: Integers, expected: Offers
    ) -> Iterator[SetPoint]:
        """Yield an offer's set-points, which must be numbers for known assets."""
        try:
            powers_kw = {
                asset: np.broadcast_to(np.asarray(kw, float), len(members)).tolist()
                for asset, kw in by_asset.items()
                if kw is not None
            }
        except (AttributeError, TypeError, ValueError):
            problem = "returned set-points that are not a number for each asset"
            remedy = 'Write setpoints_kw={"battery": -2.0}.'
            when = self._when(members, expected)
            raise self._plugin.fault(problem, when, remedy) from None
        for asset, powers in powers_kw.items():
            for member, kw in zip(members.tolist(), powers, strict=True):
                known = self._setpoints.assets_of(member)
                if asset in known and abs(kw) < LARGEST_NUMBER:
                    yield SetPoint(member, asset, kw)
                    continue
                problem = f'gave "{asset}" a set-point that is not a finite number'
                remedy = "Give a power in kW, or None to leave it to its own control."
                if asset not in known:
                    if self._plugin.batched and kw == 0:
                        continue
                    problem = f'gave a set-point to "{asset}", which is no such asset'
                    remedy = "This member has no battery and no device."
                    remedy = suggest(str(asset), known) if known else remedy
                when = self._when(np.array([member]), expected)
                raise self._plugin.fault(problem, when, remedy)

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

    def __init__(
        self, knowledge: Knowledge, plugin: Plugin, setpoints: SetPoints
    ) -> None:
        super().__init__(knowledge, plugin, setpoints)
        self.bidders: dict[int, Bidder] = {}

    def _ask(self, view: View, member: int) -> Offer:
        return self.bidders[member].offer(view)
