"""What a home draws with nobody in it. After Richardson et al. (2010)."""

import numpy as np

from commonwatt.environment.loads.days import SLOT_MINUTES, Days
from commonwatt.environment.loads.metering import Runs

_STANDBY_W = (42.0, 53.0)  # below three residents, and from three
_CYCLE_MINUTES = 86
# Minutes on in each cycle, and watts: a fridge-freezer and a refrigerator.
_FRIDGES = ((22, 190.0), (18, 110.0))


def draw_unattended(
    days: Days, residents: int, base_w: float, rng: np.random.Generator
) -> list[Runs]:
    """Draw the runs of standby, of a further constant `base_w`, and of the fridges."""
    end_minute = float(len(days.day) * SLOT_MINUTES)
    constant_w = _STANDBY_W[residents >= 3] + base_w
    loads = [Runs(np.zeros(1), np.array([end_minute]), np.array([constant_w]))]
    for minutes, power_w in _FRIDGES:
        # Each has its own period, or all the fridges of a street would keep in step.
        stretch = rng.uniform(0.8, 1.2)
        period = _CYCLE_MINUTES * stretch
        on = rng.uniform(0, period) + period * np.arange(end_minute // period + 1)
        loads.append(Runs(on, on + minutes * stretch, np.full(len(on), power_w)))
    return loads
