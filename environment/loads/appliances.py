"""Appliances that residents start, as their activities call for them.

After Richardson et al. (2010), with the Italian choice of appliances of Gallarato
(2022), section 3.2. The figures are rounded summaries of that model's British data.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.loads.days import CLOCK_H, SLOT_MINUTES, SLOTS_A_DAY, Days
from commonwatt.environment.loads.metering import Runs
from commonwatt.environment.loads.switching import draw_switching

# Weights of the twelve two-hour blocks from midnight.
_ACTIVITIES = {
    "tv": (48, 19, 6, 7, 13, 19, 22, 30, 35, 49, 72, 63),
    "cooking": (5, 8, 19, 25, 20, 15, 24, 17, 32, 21, 8, 6),
    "laundry": (1, 0, 0, 1, 4, 6, 3, 3, 2, 1, 1, 0),
    "cleaning": (1, 0, 7, 4, 18, 24, 9, 8, 4, 3, 2, 2),
    "ironing": (0, 0, 0, 1, 1, 4, 2, 5, 2, 2, 2, 1),
    "any": (1,) * 12,
}
_TASTE_SPREAD = 0.4  # assumed: how much homes differ in their use of one appliance
_RUN_SPREAD = 0.5  # assumed: a run takes from half to one and a half times its mean


@dataclass(frozen=True)
class HomeAppliance:
    name: str
    starts_a_year: float
    minutes: float
    power_w: float
    activity: str
    # The assumed share of homes that have one, below three residents and from three.
    owned: tuple[float, float] = (1, 1)
    # Power on top of `power_w` in minutes 9 to 29, while a washer heats its water.
    heating_w: float = 0


_LARGER_HOMES = (0.3, 0.9)
APPLIANCES = (
    HomeAppliance("television", 1464, 73, 124, "tv"),
    HomeAppliance("second television", 1464, 73, 124, "tv", (0.4, 0.8)),
    HomeAppliance("video player", 1464, 73, 34, "tv"),
    HomeAppliance("receiver", 1464, 73, 27, "tv"),
    HomeAppliance("CD player", 1213, 60, 15, "any"),
    HomeAppliance("hi-fi", 109, 60, 100, "any"),
    HomeAppliance("computer", 449, 300, 141, "any", _LARGER_HOMES),
    HomeAppliance("printer", 655, 4, 335, "any", _LARGER_HOMES),
    HomeAppliance("iron", 35, 30, 1000, "ironing"),
    HomeAppliance("vacuum cleaner", 110, 20, 2000, "cleaning"),
    HomeAppliance("oven", 220, 27, 2125, "cooking"),
    HomeAppliance("microwave", 95, 30, 1250, "cooking", _LARGER_HOMES),
    HomeAppliance("dishwasher", 241, 60, 1131, "cooking", _LARGER_HOMES),
    HomeAppliance("washing machine", 196, 138, 108, "laundry", heating_w=1948),
    # Fitted: the published list has nothing that draws much power for long, and falls
    # short of the largest hours of the measured homes.
    HomeAppliance("hob", 300, 35, 2000, "cooking", (0.5, 0.5)),
    HomeAppliance("dryer or heater", 100, 80, 2000, "any", (0.5, 0.5)),
)


def draw_owned(residents: int, rng: np.random.Generator) -> list[HomeAppliance]:
    """Draw the appliances of one home, each with its own number of starts a year."""
    draws = rng.random(len(APPLIANCES))
    tastes = rng.lognormal(-(_TASTE_SPREAD**2) / 2, _TASTE_SPREAD, len(APPLIANCES))
    return [
        replace(appliance, starts_a_year=appliance.starts_a_year * taste)
        for appliance, draw, taste in zip(APPLIANCES, draws, tastes, strict=True)
        if draw < appliance.owned[residents >= 3]
    ]


def starts_per_slot(
    owned: Sequence[HomeAppliance], anyone_active: Array, late_h: float
) -> Array:
    """Return the start rates that give each appliance about its starts a year.

    `anyone_active` is a chance for each row of `Days`; the result is rows x appliances.
    """
    block = np.tile((CLOCK_H - late_h) // 2 % 12, 2).astype(np.int64)
    weights = np.array([_ACTIVITIES[one.activity] for one in owned], float).T[block]
    wanted = np.array([one.starts_a_year for one in owned])
    run_slots = np.array([one.minutes for one in owned]) / SLOT_MINUTES
    active_slots = anyone_active * np.repeat((365 * 5 / 7, 365 * 2 / 7), SLOTS_A_DAY)
    rates = weights * (wanted / (active_slots @ weights))
    # A running appliance cannot start, so its rate must be higher when it is idle.
    # The rounds are few, as a home that is seldom awake cannot reach every target.
    for _ in range(3):
        idle = 1 / (1 + rates * run_slots * anyone_active[:, None])
        rates *= wanted / (active_slots @ (rates * idle))
    return rates


def draw_appliances(
    days: Days,
    owned: Sequence[HomeAppliance],
    rates: Array,
    pace: Array,
    rng: np.random.Generator,
) -> list[Runs]:
    """Draw every run, at the `rates` of `starts_per_slot` times each slot's `pace`."""
    minutes = [one.minutes for one in owned]
    which, on_minute, off_minute = draw_switching(
        days,
        starts_per_slot=rates,
        pace=pace,
        run_minutes=np.outer(minutes, (1 - _RUN_SPREAD, 1 + _RUN_SPREAD)),
        attended=False,
        rng=rng,
    )
    power_w = np.array([one.power_w for one in owned], float)[which]
    heating_w = np.array([one.heating_w for one in owned], float)[which]
    washes = heating_w > 0
    return [
        Runs(on_minute, off_minute, power_w),
        Runs(on_minute[washes] + 8, on_minute[washes] + 29, heating_w[washes]),
    ]
