"""The electricity use of offices, schools and shops, from their opening hours.

Every figure here is an assumption; none was compared with a measured building.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from commonwatt.config.errors import InputError, suggest
from commonwatt.environment.arrays import Array
from commonwatt.environment.loads.days import CLOCK_H, SLOT_MINUTES, Days
from commonwatt.environment.loads.metering import Runs, metered_kwh, scaled_kwh

_LIGHTING = 0.15  # what darkness adds to the load of being open
_DAY_SPREAD = 0.06
_HOUR_SPREAD = 0.05


@dataclass(frozen=True)
class _Opening:
    """The opening hours of a kind of building."""

    days_a_week: int  # from Monday
    opens_h: float
    closes_h: float
    base: float  # the load when closed, as a part of the load when open
    summer_break: bool = False


_OPENINGS = {
    "office": _Opening(5, 8, 18, base=0.3),
    "school": _Opening(5, 8, 16, base=0.2, summer_break=True),
    "shop": _Opening(6, 9, 20, base=0.35),
}


def building_load_kwh(
    days: Days,
    *,
    shape: Literal["office", "school", "shop"],
    annual_kwh: float,
    rng: np.random.Generator,
) -> Array:
    """Return the kWh in each interval. The first twelve months sum to `annual_kwh`."""
    if shape not in _OPENINGS:
        raise InputError(
            place="shape",
            problem=f'is "{shape}", which is no kind of building',
            remedy=suggest(shape, _OPENINGS),
        )
    opening = _OPENINGS[shape]
    in_use = _in_use(days, opening) * (1 + _LIGHTING * days.darkness)
    level = (opening.base + (1 - opening.base) * in_use) * _draw_noise(days, rng)
    on_minute = np.arange(len(level), dtype=float) * SLOT_MINUTES
    load_kwh = metered_kwh(days, [Runs(on_minute, on_minute + SLOT_MINUTES, level)])
    return scaled_kwh(days, load_kwh, annual_kwh)


def _in_use(days: Days, opening: _Opening) -> Array:
    """Return 1 in open slots and 0 in closed ones, with a ramp of an hour between."""
    is_open = days.weekday < opening.days_a_week
    if opening.summer_break:
        is_open &= ~np.isin(days.month, (7, 8) if days.latitude >= 0 else (1, 2))
    opens_h, closes_h = opening.opens_h, opening.closes_h
    corners_h = (opens_h - 1, opens_h, closes_h, closes_h + 1)
    return np.interp(CLOCK_H, corners_h, (0, 1, 1, 0))[days.clock] * is_open[days.day]


def _draw_noise(days: Days, rng: np.random.Generator) -> Array:
    # A row for each day keeps the first year the same in a longer run.
    draws = rng.standard_normal((len(days.weekday), 25))
    hourly = np.exp(_DAY_SPREAD * draws[:, :1] + _HOUR_SPREAD * draws[:, 1:])
    return hourly[days.day, days.clock * SLOT_MINUTES // 60]
