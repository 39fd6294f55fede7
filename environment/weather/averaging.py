"""Several years of weather as one."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Array
from commonwatt.environment.weather.sun import Sun
from commonwatt.environment.weather.year import LEAP_DAY, Sky, TiltedPlane, Weather

_SAME_PLACE_DEGREES = 0.5  # about 50 km


def average_weather(years: Sequence[Weather]) -> Weather:
    """Return the mean of each hour of the calendar over the years.

    29 February is kept if every year has it. Averaging keeps the yield but removes dull
    spells, so it overstates self-sufficiency.
    """
    first = years[0]
    if len(years) == 1:
        return first
    for year in years:
        check_alike(year, first)
    hours = min(len(year.temp_air_c) for year in years)

    def mean(series: Iterable[np.ndarray]) -> Array:
        leap_day = slice(24 * LEAP_DAY, 24 * (LEAP_DAY + 1))
        alike = [np.delete(s, leap_day) if len(s) > hours else s for s in series]
        return np.mean(alike, axis=0)

    irradiance: Sky | TiltedPlane
    lights = [year.irradiance for year in years]
    if first.plane:
        planes = (light.poa_w_m2 for light in lights if isinstance(light, TiltedPlane))
        irradiance = TiltedPlane(*first.plane, mean(planes))
    else:
        skies = [light for light in lights if isinstance(light, Sky)]
        irradiance = Sky(
            mean(sky.ghi_w_m2 for sky in skies),
            mean(sky.dni_w_m2 for sky in skies),
            mean(sky.dhi_w_m2 for sky in skies),
        )
    suns = [year.sun for year in years]
    # Azimuths either side of north must not average to south.
    bearing = mean(np.exp(1j * np.radians(sun.azimuth)) for sun in suns)
    note = (
        f"The weather is the mean of {len(years)} years, hour by hour, which removes "
        "dull spells and so flatters self-sufficiency."
    )
    return replace(
        first,
        sun=Sun(
            zenith=mean(sun.zenith for sun in suns),
            azimuth=np.degrees(np.angle(bearing)) % 360,
            extraterrestrial_w_m2=mean(sun.extraterrestrial_w_m2 for sun in suns),
            day_of_year=np.arange(hours) // 24 + 1,
        ),
        irradiance=irradiance,
        temp_air_c=mean(year.temp_air_c for year in years),
        wind_m_s=mean(year.wind_m_s for year in years),
        notes=(*dict.fromkeys(text for year in years for text in year.notes), note),
        year=None,
    )


def check_alike(weather: Weather, other: Weather) -> None:
    """Refuse a year whose place, plane or time zone differs from that of `other`."""
    north = weather.latitude - other.latitude
    east = (weather.longitude - other.longitude + 180) % 360 - 180
    if max(abs(north), abs(east)) > _SAME_PLACE_DEGREES:
        found = (
            f"is for {weather.latitude:g}, {weather.longitude:g}, and the other "
            f"weather for {other.latitude:g}, {other.longitude:g}"
        )
    elif weather.plane != other.plane:
        found = "gives irradiance on another plane than the other weather"
    elif weather.utc_offset_h != other.utc_offset_h:
        found = (
            f"keeps UTC{weather.utc_offset_h:+g}, and the other weather "
            f"UTC{other.utc_offset_h:+g}"
        )
    else:
        return
    raise InputError(found, "Give years of one place, from one source.")
