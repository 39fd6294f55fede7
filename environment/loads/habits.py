"""What sets one home apart from the next, and one of its days from another.

None of this is in the published model. Constants marked "fitted" were tuned until 20
generated homes resembled 20 of Low Carbon London (UK Power Networks); the others are
assumptions. docs/loads.md has the comparison.
"""

from dataclasses import dataclass

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.loads.days import Days

LATE_H = 0.5  # fitted: how far the mean home's day lags the published tables
LATE_SPREAD_H = 1.0
BASE_W = 50.0  # fitted: the median constant load, beyond standby, of three residents
BASE_SPREAD = 0.7
BULB_W = (10.0, 60.0)  # fitted: the published model has 60 W throughout
DAY_SPREAD = 0.55  # fitted
USE_PER_DARK_HOUR = 0.1  # fitted: for each hour by which daylight is short of 12
MOST_TRIPS_A_YEAR = 8.0
MEAN_TRIP_DAYS = 4.0


@dataclass(frozen=True)
class Habits:
    """What stays the same in a home from year to year."""

    late_h: float
    use: float  # how often appliances start, where 1 is as published
    base_w: float
    bulb_w: float
    trips_a_year: float


def draw_habits(residents: int, rng: np.random.Generator) -> Habits:
    # People share ovens and televisions, so use grows more slowly than their number.
    size = np.sqrt(residents / 3)
    return Habits(
        late_h=rng.normal(LATE_H, LATE_SPREAD_H),
        use=size,
        base_w=size * BASE_W * rng.lognormal(0, BASE_SPREAD),
        bulb_w=rng.uniform(*BULB_W),
        trips_a_year=rng.uniform(0, MOST_TRIPS_A_YEAR),
    )


def draw_activity(days: Days, habits: Habits, rng: np.random.Generator) -> Array:
    """Draw each day's factor on appliance use. It is about 1, and 0 during a trip."""
    # A stream for each distribution keeps the first year the same in a longer run.
    variations, departures, stays = rng.spawn(3)
    today = np.arange(len(days.weekday))
    variation = variations.lognormal(-(DAY_SPREAD**2) / 2, DAY_SPREAD, today.size)
    leaves = departures.random(today.size) < habits.trips_a_year / 365
    returns = today + stays.geometric(1 / MEAN_TRIP_DAYS, today.size)
    at_home = today >= np.maximum.accumulate(np.where(leaves, returns, 0))
    # The fit used only London's days, so a polar night counts as a British winter.
    season = 1 + USE_PER_DARK_HOUR * np.clip(12 - days.daylight_h, -4.5, 4.5)
    return variation * season * at_home
