import numpy as np
import pytest

from commonwatt.environment.loads.days import Days
from commonwatt.environment.loads.metering import Runs, metered_kwh
from commonwatt.environment.timeline import Timeline

DAYS = Days(Timeline.starting("2019-01-01", "UTC", 60, 8760), None, None)


def hourly_kwh(*runs):
    """Each run is minutes on and off since the timeline's start, and watts."""
    on, off, power_w = np.array(runs, float).T.copy()
    return metered_kwh(DAYS, [Runs(on + 1440, off + 1440, power_w)])


def test_runs_are_split_among_the_intervals_that_they_touch():
    energy_kwh = hourly_kwh((30, 135, 2000), (70, 76, 1000))

    assert energy_kwh[:4] == pytest.approx([1, 2 + 0.1, 0.5, 0])


def test_what_runs_before_or_after_the_timeline_is_not_metered():
    end = 8760 * 60
    energy_kwh = hourly_kwh(
        (-90, -30, 1000), (-30, 30, 1000), (end - 15, end + 90, 1000), (end, end + 9, 1)
    )

    assert energy_kwh[[0, -1]] == pytest.approx([0.5, 0.25])
    assert energy_kwh.sum() == pytest.approx(0.75)
