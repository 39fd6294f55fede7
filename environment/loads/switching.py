"""When devices are switched on and off: the process behind appliances and bulbs."""

import numpy as np

from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.compiled import kernel
from commonwatt.environment.loads.days import SLOT_MINUTES, Days


def draw_switching(
    days: Days,
    *,
    starts_per_slot: Array,
    pace: Array,
    run_minutes: Array,
    attended: bool,
    rng: np.random.Generator,
) -> tuple[Integers, Array, Array]:
    """Draw every run, and return its device and its minutes on and off, in time order.

    An idle device starts at the rate `starts_per_slot` (rows of `Days` x devices)
    times the slot's `pace`. Each row of `run_minutes` holds the edges of equally
    likely ranges for one device's running time. `attended` devices also go off as
    soon as the pace is 0.
    """
    stacked = np.cumsum(starts_per_slot, axis=1)
    expected = pace * stacked[:, -1][days.row]
    # A Poisson count does not exceed its mean by ten standard deviations.
    mean = expected.sum()
    room = int(mean + 10 * np.sqrt(mean)) + 100
    device, on, off = np.empty(room, np.int64), np.empty(room), np.empty(room)
    runs = _switch(
        days.row, expected, stacked, run_minutes, attended, rng, device, on, off
    )
    return device[:runs], on[:runs], off[:runs]


@kernel
def _switch(
    row: Integers,
    expected: Array,
    stacked: Array,
    run_minutes: Array,
    attended: bool,
    rng: np.random.Generator,
    devices: Integers,
    on_minute: Array,
    off_minute: Array,
) -> int:
    """Fill the last three arrays, and return the number of runs.

    All devices share one Poisson process, so a slot with no start costs no draw.
    """
    idle_from = np.zeros(len(run_minutes))
    ranges = run_minutes.shape[1] - 1
    runs = 0
    deserted = 0  # the next slot with a pace of 0
    wait = rng.standard_exponential()
    for slot in range(len(row)):
        now = row[slot]
        while wait < expected[slot] and runs < len(devices):
            on = (slot + wait / expected[slot]) * SLOT_MINUTES
            wait += rng.standard_exponential()
            pick = rng.random() * stacked[now, -1]
            device = 0
            for other in range(len(idle_from) - 1):
                device += stacked[now, other] <= pick
            if on < idle_from[device]:
                continue

            place = rng.random() * ranges
            edge = int(place)
            low, high = run_minutes[device, edge], run_minutes[device, edge + 1]
            off = on + low + (place - edge) * (high - low)
            if attended:
                deserted = max(deserted, slot)
                while deserted < len(row) and expected[deserted] > 0:
                    deserted += 1
                off = min(off, deserted * SLOT_MINUTES)
            devices[runs], on_minute[runs], off_minute[runs] = device, on, off
            idle_from[device] = off
            runs += 1
        wait -= expected[slot]
    return runs
