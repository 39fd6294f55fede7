"""Electric heating and air conditioning, which follow the weather of each day.

How much they use in a country is fitted. The figures here are assumptions.
"""

from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.loads.days import Days
from commonwatt.environment.loads.habits import Habits
from commonwatt.environment.loads.mean_home import mean_home
from commonwatt.environment.loads.metering import Runs
from commonwatt.environment.loads.switching import Machines, draw_runs

_USE_SHAPE = 3.0  # of the gamma distribution of how much the homes that have one use it
_RUN_MINUTES = 75.0
_RUN_POWER = 1.5  # as a multiple of the home's mean other load
# A home with night storage heats its water and its rooms from about midnight. These two
# are multiples of its mean other load.
_STORED_WATER, _STORED_HEATING = 0.3, 0.6
_WATER_HEATER_HOURS, _STORAGE_HEATER_HOURS = 1.5, 6.0


class Heating(NamedTuple):
    """What one home uses for heating and cooling, as multiples of its other use."""

    direct: float
    cooling_per_c: float
    stored: float
    stored_water: float
    timer_minute: float  # when night storage starts, after midnight


def draw_heating(
    habits: Habits, heating: bool | None, cooling: bool | None, rng: np.random.Generator
) -> Heating:
    """Draw a home's equipment. `heating` and `cooling` are None if they are unknown."""
    for_heating, for_cooling, for_storage, timer = rng.random(4)
    heats, cools = rng.gamma(_USE_SHAPE, 1 / _USE_SHAPE, 2)
    stores = for_storage < habits.homes_with_night_storage and heating is not False
    if heating is None:
        heating = for_heating < habits.homes_with_heating
    if cooling is None:
        cooling = for_cooling < habits.homes_with_cooling
    direct = heats * habits.heating_share / habits.homes_with_heating
    cooling_per_c = cools * habits.cooling_share_per_c / habits.homes_with_cooling
    return Heating(
        direct=direct if heating and not stores else 0.0,
        cooling_per_c=cooling_per_c if cooling else 0.0,
        stored=heats * _STORED_HEATING if stores else 0.0,
        stored_water=_STORED_WATER if stores else 0.0,
        timer_minute=60 * timer,
    )


def draw_heating_runs(
    days: Days,
    own: Heating,
    other_w: float,
    at_home: Array,
    rng: np.random.Generator,
) -> list[Runs]:
    """Draw the runs of a home's heaters and air conditioner.

    `other_w` is the mean of its other load, and `at_home` is 0 on the days of a trip.
    """
    usual, runs = mean_home(days), []
    if own.direct or own.cooling_per_c:
        level = own.direct * usual.heating + own.cooling_per_c * usual.cooling
        one_unit = [
            [60 / _RUN_MINUTES / _RUN_POWER],
            [_RUN_MINUTES],
            [_RUN_POWER * other_w],
        ]
        runs.append(
            draw_runs(Machines(*np.array(one_unit)), level * at_home[days.day], rng)
        )
    if own.stored:
        midnights = np.flatnonzero(days.clock_h == 0)
        day, on = days.day[midnights], days.edges_minute[midnights] + own.timer_minute
        for share, hours in (
            (own.stored_water * at_home[day], _WATER_HEATER_HOURS),
            (own.stored * (usual.daily_heating * at_home)[day], _STORAGE_HEATER_HOURS),
        ):
            runs.append(Runs(on, on + 60 * hours, share * other_w * 24 / hours))
    return runs
