import numpy as np
import pytest

from commonwatt.environment.loads.days import Days
from commonwatt.environment.loads.habits import Habits, draw_activity
from commonwatt.environment.timeline import Timeline

DAYS = Days(Timeline.starting("2000-01-01", "UTC", 60, 1).years(25), 45, 0)


def activity(trips_a_year):
    habits = Habits(late_h=0, use=1, base_w=0, bulb_w=60, trips_a_year=trips_a_year)
    return draw_activity(DAYS, habits, np.random.default_rng(0))


def test_busy_and_quiet_days_and_seasons_even_out():
    assert activity(trips_a_year=0).mean() == pytest.approx(1, abs=0.02)
    assert activity(trips_a_year=0).min() > 0


def test_six_trips_of_four_days_leave_a_home_empty_for_about_24_days_a_year():
    assert (activity(trips_a_year=6) == 0).sum() / 25 == pytest.approx(24, rel=0.25)
