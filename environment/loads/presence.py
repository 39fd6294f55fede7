"""Who is at home and awake: a two-state chain for each resident.

After Richardson, Thomson, Infield and Clifford (2010), "Domestic electricity use: a
high-resolution energy demand model", as summarised in Gallarato (2022), section 3.2.
"""

import numpy as np

from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.compiled import kernel
from commonwatt.environment.loads.days import CLOCK_H, Days

# The chance in % of being active in hours 0 to 23, on a weekday and at the weekend:
# rounded summaries of that model's British data.
# fmt: off
_AWAY_BY_DAY = (
    ( 7,  2,  2,  1,  2,  4, 15, 37, 41, 33, 25, 23,
     25, 25, 21, 26, 37, 49, 60, 61, 62, 60, 43, 19),
    ( 8,  3,  2,  1,  2,  3,  8, 23, 42, 44, 39, 35,
     35, 32, 28, 30, 37, 47, 52, 52, 53, 51, 38, 20),
)
_HOME_BY_DAY = (
    (10,  4,  3,  2,  3,  8, 25, 57, 69, 67, 64, 65,
     70, 70, 64, 67, 76, 83, 88, 89, 89, 85, 66, 35),
    (11,  5,  3,  2,  2,  6, 16, 41, 65, 73, 73, 72,
     74, 73, 71, 73, 79, 86, 89, 89, 89, 84, 66, 36),
)
# fmt: on
# The least chance that an active resident leaves or goes to bed within a slot.
_AWAY_RESTLESSNESS = 0.07
_HOME_RESTLESSNESS = 0.04


def active_chance(residents: int, away: int, late_h: float) -> Array:
    """Return the chance of being active, as rows of `Days` x residents.

    The residents who are `away` by day come first.
    """
    kinds = [
        np.concatenate(
            [
                np.interp(CLOCK_H, np.arange(24) + 0.5 + late_h, day, period=24)
                for day in kind
            ]
        )
        for kind in (_AWAY_BY_DAY, _HOME_BY_DAY)
    ]
    return np.repeat(np.column_stack(kinds) / 100, (away, residents - away), axis=1)


def draw_active(
    days: Days, chance: Array, away: int, rng: np.random.Generator
) -> Integers:
    """Draw how many residents are active in each slot, given their `active_chance`."""
    residents = chance.shape[1]
    before = np.roll(chance.reshape(2, -1, residents), 1, axis=1).reshape(chance.shape)
    least = np.repeat(
        (_AWAY_RESTLESSNESS, _HOME_RESTLESSNESS), (away, residents - away)
    )
    stop = np.maximum(least, 1 - chance / before)
    # Just enough residents become active to give the slot's chance of being active.
    start = (chance - before * (1 - stop)) / (1 - before)
    return _walk(days.row, 1 - np.stack([start, stop], axis=2), rng)


@kernel
def _walk(row: Integers, stay_chance: Array, rng: np.random.Generator) -> Integers:
    """Simulate each resident's chain, and return how many are active in each slot.

    `stay_chance` is rows x residents x (inactive, active). One draw decides a whole
    spell, which ends when the chance of having lasted so long falls below the draw.
    """
    residents = stay_chance.shape[1]
    active = np.zeros(len(row), np.int64)
    state = np.zeros(residents, np.int64)
    lasted = np.zeros(residents)
    draw = np.zeros(residents)
    for resident in range(residents):
        lasted[resident], draw[resident] = 1.0, rng.random()
    for slot in range(len(row)):
        count = 0
        for resident in range(residents):
            lasted[resident] *= stay_chance[row[slot], resident, state[resident]]
            if lasted[resident] < draw[resident]:
                state[resident] = 1 - state[resident]
                lasted[resident], draw[resident] = 1.0, rng.random()
            count += state[resident]
        active[slot] = count
    return active
