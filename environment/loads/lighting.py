"""Bulbs, lit by those who are awake when it is dark. After Richardson et al. (2010)."""

import numpy as np

from commonwatt.environment.arrays import Integers
from commonwatt.environment.loads.days import SLOT_MINUTES, SLOTS_A_DAY, Days
from commonwatt.environment.loads.metering import Runs
from commonwatt.environment.loads.switching import draw_switching

_BULBS = 24
_STARTS_PER_MINUTE = 0.00815
_BY_DAYLIGHT = 0.05
# People share rooms: the need for light of 0 to 5 active residents, or more.
_NEED = np.array([0, 1, 1.53, 1.69, 1.98, 2.09])
# Nine equally likely ranges: 1, 2, 3-4, 5-8, ..., 92-259 whole minutes.
_RUN_MINUTES = np.array([1, 2, 3, 5, 9, 17, 28, 50, 92, 260]) - 0.5


def draw_lighting(
    days: Days, active: Integers, bulb_w: float, rng: np.random.Generator
) -> Runs:
    """Draw when each bulb is on, given how many residents are active in each slot."""
    starts_per_slot = _STARTS_PER_MINUTE * SLOT_MINUTES * rng.exponential(size=_BULBS)
    pace = _NEED.take(active, mode="clip")
    pace *= np.maximum(days.darkness, _BY_DAYLIGHT)
    _, on_minute, off_minute = draw_switching(
        days,
        starts_per_slot=np.tile(starts_per_slot, (2 * SLOTS_A_DAY, 1)),
        pace=pace,
        run_minutes=np.tile(_RUN_MINUTES, (_BULBS, 1)),
        attended=True,
        rng=rng,
    )
    return Runs(on_minute, off_minute, np.full(len(on_minute), bulb_w))
