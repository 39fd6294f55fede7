import numpy as np
import pytest
from pvlib.solarposition import get_solarposition

from commonwatt.environment.loads.days import Days
from commonwatt.environment.timeline import Timeline


def days_from(start, zone="UTC", latitude=None, longitude=None):
    return Days(Timeline.starting(start, zone, 60, 1).years(1), latitude, longitude)


def test_the_first_day_is_the_eve_of_the_timeline():
    days = days_from("2024-03-01T06:30")  # a Friday

    assert days.lead_minutes == 24 * 60 + 6 * 60 + 30
    assert list(days.weekday[:5]) == [3, 4, 5, 6, 0]
    assert list(days.month[:2]) == [2, 3]


def test_the_days_of_the_clock_changes_have_23_and_25_hours():
    hours = np.bincount(days_from("2019-01-01", "Europe/Lisbon").day) / 6

    # 31 March and 27 October are the 90th and the 300th day of 2019.
    assert {day: h for day, h in enumerate(hours) if h != 24} == {90: 23, 300: 25}


@pytest.mark.parametrize(
    ("zone", "meridian"),
    [
        ("Europe/Rome", 15),
        ("Europe/Dublin", 0),
        ("Australia/Sydney", 150),
        ("Asia/Kolkata", 82.5),
        ("America/New_York", -75),
    ],
)
def test_a_site_without_coordinates_lies_on_its_standard_meridian(zone, meridian):
    days = days_from("2019-07-01", zone)

    assert (days.latitude, days.longitude) == (45, meridian)


@pytest.mark.parametrize(
    ("latitude", "june_h", "december_h"),
    # At 45 degrees: arccos(-tan 23.45) = 115.7 degrees, and twice that is 15.4 hours.
    [(0, 12, 12), (45, 15.4, 8.6), (-45, 8.6, 15.4), (80, 24, 0), (-90, 0, 24)],
)
def test_daylight_at_the_solstices_follows_the_latitude(latitude, june_h, december_h):
    daylight_h = days_from("2019-01-01", latitude=latitude).daylight_h

    assert daylight_h[[172, 355]] == pytest.approx([june_h, december_h], abs=0.05)


def test_it_is_dark_when_pvlib_has_the_sun_down_and_light_when_it_is_high():
    days = days_from("2019-01-01", "Europe/Madrid", 42.9, -8.5)
    slots = Timeline.starting("2018-12-31T00:05", "Europe/Madrid", 10, len(days.day))
    elevation = get_solarposition(slots.times[::7], 42.9, -8.5)["elevation"].to_numpy()

    # The cheap formula has no equation of time, which is worth up to four degrees.
    assert (days.darkness[::7][elevation < -4] == 1).all()
    assert (days.darkness[::7][elevation > 19] == 0).all()
