"""What members know of the recent past, of the present interval, and of the future."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from commonwatt.agents.view import Forecast, View
from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.market.context import MarketContext
from commonwatt.environment.market.imbalance import imbalance
from commonwatt.environment.market.offers import Offers
from commonwatt.environment.market.outcome import Outcome


class OwnState(NamedTuple):
    """What lies behind each member's meter in one interval, or in each of a window."""

    load_kwh: Array
    generation_kwh: Array
    soc: Array  # of its battery as the interval starts; NaN without one


class Knowledge:
    """What members remember and expect.

    `foresee` returns all members' exact series, given a first interval and a length.
    """

    def __init__(
        self, context: MarketContext, foresee: Callable[[int, int], Forecast]
    ) -> None:
        self.context, self._foresee = context, foresee
        self.forecast_error = np.array([m.forecast_error for m in context.members])
        self.outcome: Outcome | None = None  # of the last round
        self.last_interval: Outcome | None = None  # as metered, with all its rounds
        self.own = OwnState(*np.full((3, len(context.names)), np.nan))
        self.views: Views | None = None  # of the round in which offers are being made
        self.names = np.array(context.names, dtype=object)

    def error_factor(self, first: int, intervals: int) -> Array | float:
        """Return the ratio of forecast to truth, which is above 0 and 1 on average."""
        if not self.forecast_error.any():
            return 1.0
        draws = self.context.draws("forecast").uniform(first, intervals)
        variance = np.log1p(self.forecast_error**2)
        return np.exp(np.sqrt(variance) * ndtri(draws) - variance / 2)

    def forecast(self, first: int, which: Any, hours: float) -> Forecast:
        """Return what the members `which` expect from the interval `first` on."""
        intervals = math.ceil(hours / self.context.clock.timeline.step_h - 1e-9)
        time, load_kwh, generation_kwh, *prices = self._foresee(
            first, max(intervals, 1)
        )
        factor = self.error_factor(first, len(time))
        series = (load_kwh * factor, generation_kwh * factor, *prices)
        return Forecast(time, *(own[:, which].copy() for own in series))

    def last_trades(self) -> tuple[Array, ...]:
        """Return each member's last trade out and in, its price, and its imbalance."""
        nothing = np.zeros(len(self.names))
        if self.outcome is None:
            return nothing, nothing, nothing + np.nan, nothing
        out_kwh, in_kwh = self.outcome.trades.out_kwh[0], self.outcome.trades.in_kwh[0]
        price = np.where(
            out_kwh + in_kwh > 0, self.outcome.own_price_per_kwh[0], np.nan
        )
        imbalance_kwh = nothing
        if self.last_interval:
            gap = imbalance(self.last_interval.offers, self.last_interval.trades)
            imbalance_kwh = gap.short_kwh[0] + gap.spilt_kwh[0]
        return out_kwh, in_kwh, price, imbalance_kwh


class Views:
    """Every member's view of one round, made from the offers of truthful members."""

    def __init__(self, knowledge: Knowledge, expected: Offers, own: OwnState) -> None:
        self._knowledge, self._first = knowledge, expected.first_interval
        timeline, outcome = knowledge.context.clock.timeline, knowledge.outcome
        self._last = outcome
        self._common = (
            timeline.times[self._first % timeline.intervals],
            timeline.step_h,
            expected.round,
            expected.market,
            outcome.price_per_kwh if outcome else math.nan,
        )
        factor = np.reshape(knowledge.error_factor(self._first, 1), -1)
        draws = knowledge.context.draws("plug-in")
        now = (expected.surplus_kwh, expected.deficit_kwh, *expected.grid)
        self._table = np.array(
            [
                own.load_kwh * factor,
                own.generation_kwh * factor,
                *(values[0] for values in now),
                own.soc,
                *knowledge.last_trades(),
                draws.uniform(self._first, 1, expected.round)[0],
            ]
        )
        self._rows: list[list[float]] = []

    def of_member(self, member: int, memory: dict[str, Any]) -> View:
        self._rows = self._rows or self._table.T.tolist()
        return self._view(member, memory, self._rows[member])

    def of_batch(self, members: Integers, memory: dict[str, Any]) -> View:
        return self._view(members, memory, self._table[:, members])

    def of_community(self, name: str, soc: float, memory: dict[str, Any]) -> View:
        """Return total energy and mean prices, for an agent that has no meter."""
        knowledge = self._knowledge
        inside = np.flatnonzero(knowledge.context.takes_part)

        def foresee(hours: float) -> Forecast:
            time, *series = knowledge.forecast(self._first, inside, hours)
            totals = (kwh.sum(axis=1) for kwh in series[:2])
            return Forecast(time, *totals, *(own.mean(axis=1) for own in series[2:]))

        table = self._table[:, inside]
        energy_kwh, prices = table[:4].sum(axis=1), table[4:6].mean(axis=1)
        out_kwh, in_kwh, _, imbalance_kwh = table[7:11].sum(axis=1).tolist()
        draw = knowledge.context.draws("plug-in", name).uniform(self._first, 1)
        last = (out_kwh, in_kwh, math.nan, imbalance_kwh, float(draw[0, 0]))
        own = (*energy_kwh.tolist(), *prices.tolist(), soc, *last)
        return View(*self._common, memory, foresee, self._last, name, *own)

    def _view(self, which: Any, memory: dict[str, Any], own: Any) -> View:
        foresee = partial(self._knowledge.forecast, self._first, which)
        name = self._knowledge.names[which]
        return View(*self._common, memory, foresee, self._last, name, *own)
