"""What sets the hours and days of one home apart from those of the mean home."""

from statistics import NormalDist

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.loads.habits import Variety

# The figures here are assumptions.
_WORKING_HOURS = slice(8, 17)
# With everybody in, a workday has this much more use in those hours than with half of
# the residents away. With everybody away, it has this much less.
_AT_HOME = 0.5
_DAYS_OFF_ALIKE = 0.7  # the correlation of a home's hours on workdays and on days off
_DAY_PERSISTENCE = 0.5  # the correlation of one day's use with the next one's
_MOST_TRIPS_A_YEAR = 8.0
_MEDIAN_TRIP_DAYS, _TRIP_SPREAD = 2.5, 0.9

_ANGLE_RAD = 2 * np.pi * np.arange(24) / 24
# These are a daily and a twice-daily wave. With normal weights their variance is 1.
_WAVES = np.array(
    [
        weight * wave(cycles * _ANGLE_RAD)
        for cycles, weight in ((1, 0.8), (2, 0.6))
        for wave in (np.sin, np.cos)
    ]
)
_FADING = _DAY_PERSISTENCE ** np.arange(8) * (1 - _DAY_PERSISTENCE**2) ** 0.5


def draw_rhythm(away_share: float, variety: Variety, rng: np.random.Generator) -> Array:
    """Draw a home's factor for the 24 hours of a workday, and the 24 of a day off.

    `away_share` is the part of the residents who work or study elsewhere. The mean of
    each factor over many homes is 1.
    """
    normal = rng.standard_normal((2, len(_WAVES) + 24))
    normal[1] = (
        _DAYS_OFF_ALIKE * normal[0] + (1 - _DAYS_OFF_ALIKE**2) ** 0.5 * normal[1]
    )
    logs = variety.rhythm_spread * (normal[:, : len(_WAVES)] @ _WAVES)
    logs += variety.hour_spread * normal[:, len(_WAVES) :]
    rhythm = np.exp(logs - (variety.rhythm_spread**2 + variety.hour_spread**2) / 2)
    rhythm[0, _WORKING_HOURS] *= 1 + _AT_HOME * (1 - 2 * away_share)
    return rhythm.ravel()


def draw_days(
    count: int, variety: Variety, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw how busy a home is on each of `count` days, and whether anybody is there.

    The first array is about 1 on average. Both are 0 during a trip.
    """
    trips_a_day = (1 - rng.random()) * _MOST_TRIPS_A_YEAR / 365
    # A row for each day keeps the first year the same in a longer run.
    noise, departure, length = rng.standard_normal((count, 3)).T
    today = np.arange(count)
    returns = today + _MEDIAN_TRIP_DAYS * np.exp(_TRIP_SPREAD * length)
    returns *= departure < NormalDist().inv_cdf(trips_a_day)
    at_home = (today >= np.maximum.accumulate(returns)).astype(float)
    logs = variety.day_spread * np.convolve(noise, _FADING)[:count]
    return np.exp(logs - variety.day_spread**2 / 2) * at_home, at_home
