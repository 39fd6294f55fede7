"""The variables of a meter in an optimisation, to which the charges add their costs."""

from dataclasses import dataclass

import numpy as np

from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.billing.prices import Series
from commonwatt.environment.clock import Clock, Window
from commonwatt.environment.programme import Programme


@dataclass(frozen=True, eq=False)
class MeterVariables:
    """A programme's variables for the kWh that pass a meter in each interval."""

    programme: Programme
    imported: Integers
    exported: Integers
    most_export_kwh: Array
    # What the programme already counts for one more kWh.
    buy_per_kwh: Array
    sell_per_kwh: Array

    def add_netting(self, ratio: float, period: Integers) -> None:
        """Let an export cancel `ratio` times as much import of the same `period`."""
        lp, gain = self.programme, ratio * self.buy_per_kwh - self.sell_per_kwh
        netted = lp.variables(self.most_export_kwh, -gain)
        lp.require([(netted, 1.0), (self.exported, -1.0)], high=0.0)
        lp.require([(netted, ratio), (self.imported, -1.0)], high=0.0, row_of=period)


@dataclass(frozen=True, eq=False)
class PlannedMeter:
    """A meter's variables, with the intervals and price levels that they apply to."""

    variables: MeterVariables
    clock: Clock
    span: Window
    price_level: float  # of that year, over the first
    sell_level: float
    earlier_import_kwh: Array  # in each interval of the span's first month before it
    sees_whole_months: bool

    @property
    def month(self) -> Integers:
        """The position of each interval's billing month in the run."""
        intervals = self.span.first + np.arange(len(self.span))
        return self.clock.months.start.searchsorted(intervals, "right") - 1

    def within_span(self, series: Series) -> Array:
        return np.broadcast_to(series, self.clock.timeline.intervals)[self.span.rows]
