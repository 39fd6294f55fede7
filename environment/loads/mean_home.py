"""When the mean home of a site uses its appliances, heating and cooling."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.loads.days import HEATS_BELOW_C, WORKDAY, Days

# The next four figures are assumptions.
_LIGHTING = 0.25  # what darkness adds to the use of appliances and lights
_HEATING_AT_NIGHT = 0.35  # from 0:00 to 7:00, as a part of that by day
_COOLING_PEAK_H = 17
_COOLING_SWING = 0.7
# Homes in a mild climate are built for it, and heat nearly as much as those in a cold
# one: ARERA's January is 1.19 times the mean in Lombardy and 1.13 in Sicily. So a
# year's heating grows only with this power of its degree days.
_CLIMATE_EXPONENT = 0.3


class MeanHome(NamedTuple):
    """Levels for each hour of the `Days`, which all the homes of a run start from."""

    appliances: Array  # about 1 on average
    heating: Array  # about 1 on average in the climate that the habits were fitted in
    cooling: Array  # in degrees
    daily_heating: Array  # as `heating`, but for each day
    # The hour on the clock, plus 24 on a day off. It indexes a home's own rhythm.
    rhythm_index: Integers


@lru_cache(maxsize=4)
def mean_home(days: Days) -> MeanHome:
    """Return the levels that follow from the site's habits, daylight and weather."""
    clock_h = np.arange(24) + 0.5
    heating_hours = np.where(clock_h < 7, _HEATING_AT_NIGHT, 1.0)
    heating_hours /= heating_hours.mean()
    from_peak_rad = 2 * np.pi * (clock_h - _COOLING_PEAK_H) / 24
    cooling_hours = 1 + _COOLING_SWING * np.cos(from_peak_rad)
    daily_heating = _daily_heating(days)
    return MeanHome(
        appliances=_appliance_starts(days) * (1 + _LIGHTING * (days.darkness() - 0.5)),
        heating=daily_heating[days.day] * heating_hours[days.clock_h],
        cooling=days.cooling_degrees_c[days.day] * cooling_hours[days.clock_h],
        daily_heating=daily_heating,
        rhythm_index=days.clock_h + 24 * (days.day_type != WORKDAY)[days.day],
    )


def _appliance_starts(days: Days) -> Array:
    """Return the national rate in each hour, which glides between the seasons."""
    habits = days.habits
    by_season = _weights(days, 4, first_day=15)
    by_type = np.einsum("ds,sth->dth", by_season, habits.starts_by_hour)
    by_month = _weights(days, 12, first_day=15) @ habits.starts_by_month
    day = days.day
    return by_month[day] * by_type[day, days.day_type[day], days.clock_h]


def _weights(days: Days, count: int, first_day: int) -> Array:
    """Return the weights of `count` even parts of the year, as days x parts."""
    middles = first_day + 365 * np.arange(count) / count
    weights = np.column_stack(
        [
            np.interp(days.day_of_seasons, middles, one, period=365)
            for one in np.eye(count)
        ]
    )
    return days.seasonality * weights + (1 - days.seasonality) / count


def _daily_heating(days: Days) -> Array:
    usual_c = np.maximum(HEATS_BELOW_C - days.habits.temp_air_c, 0).mean()
    # The floor keeps a warm site's few cool days from getting a whole winter's heating.
    site_c = max(days.heating_degrees_c[1:366].mean(), usual_c / 4)
    return days.heating_degrees_c / site_c * (site_c / usual_c) ** _CLIMATE_EXPONENT
