"""The division of scarce energy into equal amounts, with none above what was asked."""

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.compiled import kernel


@kernel
def equal_shares(asked_kwh: Array, available_kwh: Array) -> Array:
    """Divide each interval's `available_kwh` among the members who ask.

    One who asks for less than the equal amount gets what it asked, and the others
    share the rest. This is max-min fairness, or the constrained equal awards rule.
    """
    given_kwh = np.zeros_like(asked_kwh)
    for t in range(len(asked_kwh)):
        if available_kwh[t] > 0:
            level = _level(asked_kwh[t], available_kwh[t])
            for member in range(asked_kwh.shape[1]):
                given_kwh[t, member] = min(asked_kwh[t, member], level)
    return given_kwh


@kernel
def _level(asked_kwh: Array, available_kwh: float) -> float:
    """Return the most that anyone gets.

    Each round raises it by what is left over from those who asked for less.
    """
    level, waiting_before = 0.0, -1
    while True:
        waiting, left_kwh = 0, available_kwh
        for asked in asked_kwh:
            if asked > level:
                waiting += 1
            else:
                left_kwh -= asked
        if waiting in (0, waiting_before):
            return level
        level, waiting_before = max(level, left_kwh / waiting), waiting
