"""A year of hourly weather, and how it is matched to any calendar."""

from dataclasses import dataclass, field

import numpy as np

from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.timeline import Timeline
from commonwatt.environment.weather.sun import Sun

HOUR_S = 3600
LEAP_DAY = 59  # 29 February, counting 1 January as 0


@dataclass(frozen=True, eq=False)
class Sky:
    """Global horizontal, direct normal and diffuse horizontal irradiance."""

    ghi_w_m2: Array
    dni_w_m2: Array
    dhi_w_m2: Array


@dataclass(frozen=True, eq=False)
class TiltedPlane:
    """Irradiance that is known on one plane only, and cannot be used for another."""

    tilt: float
    azimuth: float  # 180 is south
    poa_w_m2: Array


@dataclass(frozen=True, eq=False)
class Weather:
    """8,760 or 8,784 hours from 1 January 00:00, on a clock with no summer time."""

    format: str
    latitude: float
    longitude: float
    utc_offset_h: float  # of that clock
    sun: Sun  # at the instant in each hour for which its irradiance holds
    irradiance: Sky | TiltedPlane
    temp_air_c: Array
    wind_m_s: Array
    notes: tuple[str, ...] = ()  # for the user: what was assumed or corrected
    year: int | None = None  # None for a typical, mean or synthetic year
    # Kept by `pv.best_tilt`, by azimuth and mount.
    best_tilts: dict[tuple[float | None, str], float] = field(
        default_factory=dict, init=False, repr=False
    )

    @property
    def plane(self) -> tuple[float, float] | None:
        """The tilt and azimuth of the irradiance, if it is given for one plane only."""
        if isinstance(self.irradiance, TiltedPlane):
            return self.irradiance.tilt, self.irradiance.azimuth
        return None

    def hours_over(self, timeline: Timeline) -> tuple[Integers, Integers]:
        """Return the edges of the hours that cover `timeline`, and each one's weather
        row.

        An hour takes the row of the same date and time on the weather's own clock, so
        the sun keeps its place whatever the timeline's zone. The result suits
        `Timeline.spread` and `Timeline.average`.
        """
        offset_s = round(self.utc_offset_h * HOUR_S)
        first_s, last_s = timeline.edges_s[[0, -1]] + offset_s
        edges_h = np.arange(first_s // HOUR_S, -(-last_s // HOUR_S) + 1)
        days, hour = np.divmod(edges_h[:-1], 24)
        dates = np.arange(days[0], days[-1] + 1).astype("datetime64[D]")
        own_day = _day_in_year_of(len(self.temp_air_c) // 24, dates)
        return edges_h * HOUR_S - offset_s, 24 * own_day[days - days[0]] + hour


def _day_in_year_of(length_days: int, dates: np.ndarray) -> Integers:
    # In a year of 365 days, 29 February falls back on the 28th.
    years = dates.astype("datetime64[Y]")
    new_year = years.astype("datetime64[D]")
    day = (dates - new_year).astype(np.int64)
    days_in_year = (years + np.timedelta64(1, "Y") - new_year).astype(np.int64)
    return day + (day >= LEAP_DAY) * (length_days - days_in_year)
