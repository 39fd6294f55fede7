"""The electricity use of buildings other than homes, and of street lighting.

Buildings follow BDEW's standard load profiles, whose hourly means are in
config/presets/buildings.toml. Each kind has the profile that BDEW assigns to it.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.shipped import presets
from commonwatt.environment.arrays import Array
from commonwatt.environment.loads.days import SUNDAY, Days
from commonwatt.environment.loads.habits import DAY_TYPES
from commonwatt.environment.loads.metering import (
    Runs,
    hourly_runs,
    metered_kwh,
    scaled_kwh,
)

BDEW_SEASONS = ("winter", "transition", "summer")
# They change on 21 March, 15 May, 15 September and 1 November.
_SEASON_STARTS, _SEASON_ORDER = (79, 134, 257, 304), np.array([0, 1, 2, 1, 0])

# The next three figures are assumptions.
_SUMMER_BREAK = range(181, 243)  # July and August
_DAY_SPREAD = 0.06
_LAMPS_ON_BELOW_DEG = (
    -3.0
)  # the sun's elevation, about a quarter of an hour after sunset


class Building(NamedTuple):
    profile: str
    hour_spread: float = 0.05  # the assumed noise from one hour to the next
    is_cooled: bool = True
    has_summer_break: bool = False


BUILDINGS = {
    "office": Building("G1"),
    "town_hall": Building("G1"),
    "school": Building("G1", has_summer_break=True),
    "workshop": Building("G1", hour_spread=0.2, is_cooled=False),
    "shop": Building("G4"),
    "bar": Building("G2", hour_spread=0.1),
    "restaurant": Building("G6", hour_spread=0.1),
    "sports_hall": Building("G2", hour_spread=0.15, is_cooled=False),
    "farm": Building("L0", hour_spread=0.15, is_cooled=False),
}


def building_load_kwh(
    days: Days, *, shape: str, annual_kwh: float, rng: np.random.Generator
) -> Array:
    """Draw the kWh in each interval. The first twelve months sum to `annual_kwh`.

    `shape` is "street_lighting" or a key of `BUILDINGS`.
    """
    if shape == "street_lighting":
        runs = _street_lighting(days)
    elif shape in BUILDINGS:
        runs = _draw_building(days, BUILDINGS[shape], rng)
    else:
        raise InputError(
            place="shape",
            problem=f'is "{shape}", which is no kind of building',
            remedy=suggest(shape, [*BUILDINGS, "street_lighting"]),
        )
    return scaled_kwh(days, metered_kwh(days, [runs]), annual_kwh)


def _draw_building(days: Days, building: Building, rng: np.random.Generator) -> Runs:
    day_type = days.day_type
    if building.has_summer_break:
        day_type = np.where(
            np.isin(days.day_of_seasons, _SUMMER_BREAK), SUNDAY, day_type
        )
    profile = _profile(building.profile)
    season = _SEASON_ORDER[np.digitize(days.day_of_seasons, _SEASON_STARTS)]
    level = days.seasonality * profile[season, day_type]
    level += (1 - days.seasonality) * profile.mean(axis=0)[day_type]
    if building.is_cooled:
        per_c = presets("buildings")["cooling_share_per_c"]
        level *= 1 + per_c * days.cooling_degrees_c[:, None]
    # A row for each day keeps the first year the same in a longer run.
    normal = rng.standard_normal((len(day_type), 25))
    level *= np.exp(_DAY_SPREAD * normal[:, :1] + building.hour_spread * normal[:, 1:])
    return hourly_runs(days, level[days.day, days.clock_h])


@cache
def _profile(name: str) -> Array:
    """Return a standard profile, as seasons x types of day x clock hours."""
    table = presets("buildings")["profiles"][name]
    return np.array([[table[s][d] for d in DAY_TYPES] for s in BDEW_SEASONS], float)


def _street_lighting(days: Days) -> Runs:
    """Return a run from each dusk to the next dawn."""
    light_minutes = days.minutes_from_noon(_LAMPS_ON_BELOW_DEG)
    dawn, dusk = days.noon_minute - light_minutes, days.noon_minute + light_minutes
    return Runs(dusk[:-1], dawn[1:], np.ones(len(dawn) - 1))
