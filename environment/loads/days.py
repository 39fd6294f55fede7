"""The calendar and the daylight that all generated loads of a run share."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.timeline import Timeline

SLOT_MINUTES = 10
SLOTS_A_DAY = 24 * 60 // SLOT_MINUTES
# The middle of each slot of a day, in hours on the wall clock.
CLOCK_H = (np.arange(SLOTS_A_DAY) + 0.5) * SLOT_MINUTES / 60

_DAY_S = 86_400
_DEFAULT_LATITUDE = 45.0


class Days:
    """Ten-minute slots of true time, each with its local day and its wall clock.

    Loads are drawn on the slots, which are the same at every step of the timeline.
    They begin a day before it, so that it does not open on an empty, silent house.
    """

    def __init__(
        self, timeline: Timeline, latitude: float | None, longitude: float | None
    ) -> None:
        self.timeline = timeline
        self.first_year_intervals = timeline.years(1).intervals
        self.latitude = _DEFAULT_LATITUDE if latitude is None else latitude
        self.longitude = _meridian(timeline) if longitude is None else longitude

        slots = _slots(timeline)
        self.lead_minutes = (timeline.start_s - slots.start_s) / 60
        wall_clock = slots.times.tz_localize(None).to_numpy("datetime64[s]")
        date, since_midnight_s = np.divmod(wall_clock.astype(np.int64), _DAY_S)

        # One value a local day.
        dates = np.arange(date.min(), date.max() + 1).astype("datetime64[D]")
        self.weekday: Integers = (dates.astype(np.int64) + 3) % 7  # Monday is 0
        self.month: Integers = dates.astype("datetime64[M]").astype(np.int64) % 12 + 1
        day_of_year = (dates - dates.astype("datetime64[Y]")).astype(np.int64) + 1
        declination_rad = _declination_rad(day_of_year)
        self.daylight_h = _daylight_h(self.latitude, declination_rad)

        # One value a slot.
        self.day: Integers = date - date.min()
        self.clock: Integers = since_midnight_s // (60 * SLOT_MINUTES)
        # The row of a table that holds a weekday's slots and then a weekend day's.
        self.row: Integers = self.clock + SLOTS_A_DAY * (self.weekday >= 5)[self.day]
        utc_h = (slots.edges_s[:-1] + 30 * SLOT_MINUTES) % _DAY_S / 3600
        self.darkness = _darkness(
            self.latitude, declination_rad[self.day], utc_h + self.longitude / 15
        )


def _slots(timeline: Timeline) -> Timeline:
    eve = timeline.start - timedelta(days=1)
    start_s = int(eve.replace(hour=0, minute=0, second=0).timestamp())
    count = -((start_s - int(timeline.edges_s[-1])) // (60 * SLOT_MINUTES))
    return Timeline(start_s, timeline.zone, SLOT_MINUTES, count)


def _meridian(timeline: Timeline) -> float:
    # `dst()` is not used, because Ireland's standard time is by law its summer time.
    year, zone = timeline.start.year, ZoneInfo(timeline.zone)
    standard = min(zone.utcoffset(datetime(year, m, 1)) or timedelta() for m in (1, 7))
    return 15 * (standard / timedelta(hours=1))


def _declination_rad(day_of_year: Integers) -> Array:
    """Return the sun's declination by Cooper's formula, to within about a degree."""
    return np.radians(23.45) * np.sin(2 * np.pi * (284 + day_of_year) / 365)


def _daylight_h(latitude: float, declination_rad: Array) -> Array:
    cos_sunset = -np.tan(np.radians(latitude)) * np.tan(declination_rad)
    # Beyond the polar circles the sun may neither rise nor set.
    return 24 / np.pi * np.arccos(np.clip(cos_sunset, -1, 1))


def _darkness(latitude: float, declination_rad: Array, solar_time_h: Array) -> Array:
    """Return 1 while the sun is down, falling to 0 as it climbs to 15 degrees.

    The gradual dusk allows for clouds, since the loads do not read the weather.
    """
    latitude_rad = np.radians(latitude)
    at_six = np.sin(latitude_rad) * np.sin(declination_rad)
    swing = np.cos(latitude_rad) * np.cos(declination_rad)
    sin_elevation = at_six - swing * np.cos(np.pi / 12 * solar_time_h)
    return np.clip(1 - sin_elevation / np.sin(np.radians(15)), 0, 1)
