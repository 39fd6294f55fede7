"""The electricity use of one home, from its residents and its appliances."""

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Array
from commonwatt.environment.loads.appliances import (
    draw_appliances,
    draw_owned,
    starts_per_slot,
)
from commonwatt.environment.loads.days import Days
from commonwatt.environment.loads.habits import draw_activity, draw_habits
from commonwatt.environment.loads.lighting import draw_lighting
from commonwatt.environment.loads.metering import metered_kwh, scaled_kwh
from commonwatt.environment.loads.presence import active_chance, draw_active
from commonwatt.environment.loads.unattended import draw_unattended

MOST_RESIDENTS = 12


def household_load_kwh(
    days: Days,
    *,
    annual_kwh: float | None,
    residents: int,
    away: int,
    rng: np.random.Generator,
) -> Array:
    """Draw one home's kWh in each interval. No two days are the same.

    `away` of the `residents` work or study elsewhere by day. The first twelve months
    sum to `annual_kwh`, or to whatever the appliances use if that is None.
    """
    _check_residents(residents, away)
    # What is drawn through time has its own stream, so that a longer timeline begins
    # with the same years.
    for_days, for_presence, for_appliances, for_lighting = rng.spawn(4)
    habits = draw_habits(residents, rng)
    owned = draw_owned(residents, rng)

    activity = draw_activity(days, habits, for_days)[days.day]
    chance = active_chance(residents, away, habits.late_h)
    active = draw_active(days, chance, away, for_presence)
    active *= activity > 0

    anyone_active = 1 - (1 - chance).prod(axis=1)
    rates = habits.use * starts_per_slot(owned, anyone_active, habits.late_h)
    loads = [
        *draw_unattended(days, residents, habits.base_w, rng),
        *draw_appliances(days, owned, rates, activity * (active > 0), for_appliances),
        draw_lighting(days, active, habits.bulb_w, for_lighting),
    ]
    load_kwh = metered_kwh(days, loads)
    return load_kwh if annual_kwh is None else scaled_kwh(days, load_kwh, annual_kwh)


def _check_residents(residents: int, away: int) -> None:
    if not 1 <= residents <= MOST_RESIDENTS:
        raise InputError(
            place="residents",
            problem=f"must be from 1 to {MOST_RESIDENTS}, but is {residents}",
            remedy="Count the people who live in one home.",
        )
    if not 0 <= away <= residents:
        raise InputError(
            place="away",
            problem=f"must be from 0 to {residents}, but is {away}",
            remedy="Count the residents who work or study elsewhere by day.",
        )
