"""Dispatch by price thresholds (Manso-Burgos et al. 2022, Eqs. 1, 2, 21 and 22)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.dispatch import DispatchTable
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.clock import Clock


class Signals(NamedTuple):
    """The intervals in which the price is high or low for one battery."""

    is_dear: Mask  # at or above the quarter's percentile of that day's prices
    is_cheap: Mask  # at or below a percentile of the past days' prices
    most_import_kwh: float

    def requests(
        self, rows: slice, surplus_kwh: Array, deficit_kwh: Array
    ) -> tuple[Array, Array]:
        """Cover a deficit only when dear; when cheap, and not covering one, fill up."""
        wanted_kwh = deficit_kwh * self.is_dear[rows]
        fills_up = self.is_cheap[rows] & (wanted_kwh == 0)
        headroom_kwh = np.maximum(self.most_import_kwh - deficit_kwh, 0)
        return surplus_kwh + np.where(fills_up, headroom_kwh, 0), wanted_kwh


def signals(
    prices: Array | float,
    table: DispatchTable,
    by_quarter: Sequence[float],
    clock: Clock,
    most_import_kwh: float,
) -> Signals:
    buy_per_kwh = np.broadcast_to(prices, clock.timeline.intervals)
    stops = np.flatnonzero(clock.closes("day")) + 1
    starts = np.append(0, stops[:-1])
    quarters = np.asarray(clock.timeline.times[starts].quarter) - 1
    upper, lower = np.empty((2, len(buy_per_kwh)))
    for day, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        past = buy_per_kwh[starts[max(day - table.history_days, 0)] : start]
        upper[start:stop] = _percentile(
            buy_per_kwh[start:stop], by_quarter[quarters[day]]
        )
        lower[start:stop] = _percentile(past, table.charge_below) if day else -np.inf
    return Signals(buy_per_kwh >= upper, buy_per_kwh <= lower, most_import_kwh)


def _percentile(values: Array, percent: float) -> float:
    """Return NumPy's linear percentile, but ten times as fast for so few values."""
    ordered, rank = np.sort(values), percent / 100 * (len(values) - 1)
    below, above = ordered[int(rank)], ordered[min(int(rank) + 1, len(values) - 1)]
    return float(below + (above - below) * (rank % 1))
