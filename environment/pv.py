"""What a fixed PV array yields under a year of weather."""

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Array
from commonwatt.environment.timeline import Timeline
from commonwatt.environment.weather.year import TiltedPlane, Weather

DEFAULT_TILT = 30.0
_ALBEDO = 0.2  # grass
_GAMMA_PER_C = -0.004  # crystalline silicon
_SAME_ANGLE = 1.0  # PVGIS rounds its angles to whole degrees


def pv_kwh_per_kwp(
    weather: Weather,
    timeline: Timeline,
    *,
    tilt: float | None,
    azimuth: float | None,
    losses: float = 0.14,
) -> Array:
    """Energy from one kWp in each interval, at an even power within each weather hour.

    Angles are in degrees, and 180 is south. None stands for the weather's own plane if
    it has one, and otherwise for a tilt of 30 towards the equator. `losses` covers the
    inverter, wiring, dirt and reflection; 14% is the default of PVGIS.
    """
    from pvlib import pvsystem, temperature

    poa_w_m2 = _poa_w_m2(weather, tilt, azimuth)
    temp_cell_c = temperature.faiman(poa_w_m2, weather.temp_air_c, weather.wind_m_s)
    dc_kw = pvsystem.pvwatts_dc(poa_w_m2, temp_cell_c, 1.0, _GAMMA_PER_C)
    edges_s, rows = weather.hours_over(timeline)
    return timeline.spread(edges_s, (dc_kw * (1 - losses))[rows])


def _poa_w_m2(weather: Weather, tilt: float | None, azimuth: float | None) -> Array:
    """Irradiance on the plane of the array, by the model of Hay and Davies (1980)."""
    from pvlib import irradiance

    light, sun = weather.irradiance, weather.sun
    if isinstance(light, TiltedPlane):
        _check_angle("tilt", tilt, own=light.tilt)
        _check_angle("azimuth", azimuth, own=light.azimuth)
        return light.poa_w_m2
    equator = 180.0 if weather.latitude >= 0 else 0.0
    parts = irradiance.get_total_irradiance(
        surface_tilt=DEFAULT_TILT if tilt is None else tilt,
        surface_azimuth=equator if azimuth is None else azimuth,
        solar_zenith=sun.zenith,
        solar_azimuth=sun.azimuth,
        dni=light.dni_w_m2,
        ghi=light.ghi_w_m2,
        dhi=light.dhi_w_m2,
        dni_extra=sun.extraterrestrial_w_m2,
        albedo=_ALBEDO,
        model="haydavies",
    )
    return np.asarray(parts["poa_global"], dtype=float)


def _check_angle(key: str, asked: float | None, *, own: float) -> None:
    if asked is None or abs((asked - own + 180) % 360 - 180) <= _SAME_ANGLE:
        return
    raise InputError(
        place=key,
        problem=f"is {asked:g}, but the weather file gives irradiance only for its own "
        f"{key} of {own:g}",
        remedy=f"Leave {key} out, or use a file that suits any plane: a typical year, "
        "or a PVGIS hourly series with slope 0.",
    )
