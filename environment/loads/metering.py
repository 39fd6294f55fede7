"""The conversion of runs of steady power to the energy in each interval."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.compiled import kernel
from commonwatt.environment.loads.days import Days


class Runs(NamedTuple):
    """Periods of steady power, timed in minutes since the first hour of the `Days`."""

    on_minute: Array
    off_minute: Array
    power_w: Array


def hourly_runs(days: Days, power_w: Array) -> Runs:
    """Return a run for each hour of the `Days`, with that hour's power."""
    return Runs(days.edges_minute[:-1], days.edges_minute[1:], power_w)


def metered_kwh(days: Days, loads: Iterable[Runs]) -> Array:
    """Return the kWh in each interval. Runs outside the timeline are dropped."""
    energy_kwh = np.zeros(days.timeline.intervals)
    for runs in loads:
        _add_runs(energy_kwh, *runs, days.lead_minutes, days.timeline.step_minutes)
    return energy_kwh


def scaled_kwh(days: Days, energy_kwh: Array, annual_kwh: float) -> Array:
    """Return the load scaled to `annual_kwh` in its first twelve months."""
    return energy_kwh * (annual_kwh / energy_kwh[: days.first_year_intervals].sum())


@kernel
def _add_runs(
    energy_kwh: Array,
    on_minute: Array,
    off_minute: Array,
    power_w: Array,
    lead_minutes: float,
    step_minutes: int,
) -> None:
    kwh_per_w = step_minutes / 60_000
    for run in range(len(power_w)):
        # From here on, time is counted in intervals.
        on = max((on_minute[run] - lead_minutes) / step_minutes, 0.0)
        off = min((off_minute[run] - lead_minutes) / step_minutes, len(energy_kwh))
        if off <= on:
            continue
        for interval in range(int(on), math.ceil(off)):
            part = min(off, interval + 1.0) - max(on, float(interval))
            energy_kwh[interval] += part * power_w[run] * kwh_per_w
