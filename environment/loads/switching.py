"""When appliances, heaters and air conditioners are switched on and off."""

from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.compiled import kernel
from commonwatt.environment.loads.metering import Runs


class Machines(NamedTuple):
    """Things that are switched on at random. Each array has a value for each."""

    starts_per_hour: Array  # at a level of 1
    minutes: Array  # a run takes from half to one and a half times as long
    power_w: Array

    @property
    def mean_w(self) -> float:
        """Their mean power at a level of 1."""
        return float(self.starts_per_hour @ (self.minutes * self.power_w)) / 60


def draw_runs(machines: Machines, level: Array, rng: np.random.Generator) -> Runs:
    """Draw the runs of the machines, whose rates follow each hour's `level`."""
    stacked = machines.starts_per_hour.cumsum()
    # A Poisson count does not exceed its mean by ten standard deviations.
    mean = stacked[-1] * level.sum()
    runs = np.empty((3, int(mean + 10 * mean**0.5) + 100))
    count = _switch(level, stacked, machines.minutes, machines.power_w, rng, runs)
    return Runs(runs[0, :count], runs[1, :count], runs[2, :count])


@kernel
def _switch(
    level: Array,
    stacked: Array,
    minutes: Array,
    power_w: Array,
    rng: np.random.Generator,
    runs: Array,
) -> int:
    """Fill the columns of `runs` in time order, and return their number.

    All machines share one Poisson process, so an hour with no start costs no draw.
    """
    count = 0
    wait = rng.standard_exponential()
    for hour in range(len(level)):
        expected = level[hour] * stacked[-1]
        while wait < expected and count < runs.shape[1]:
            pick = rng.random() * stacked[-1]
            machine = 0
            for other in range(len(stacked) - 1):
                machine += stacked[other] <= pick
            on = 60 * (hour + wait / expected)
            runs[0, count] = on
            runs[1, count] = on + minutes[machine] * (0.5 + rng.random())
            runs[2, count] = power_w[machine]
            count += 1
            wait += rng.standard_exponential()
        wait -= expected
    return count
