"""The assembly of a file's columns into a `Weather`, checked against the sun."""

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.weather.rows import FETCH_AGAIN, Hours
from commonwatt.environment.weather.sun import Sun, split_ghi
from commonwatt.environment.weather.year import HOUR_S, Sky, TiltedPlane, Weather

# Cloudy mornings or afternoons move a year's daylight by a quarter of an hour or so.
_NOTED_SHIFT_MIN = 30
_REFUSED_SHIFT_MIN = 90
_CLOSURE_TOLERANCE = 0.15
_DIMMEST_YEAR_KWH_M2 = 100  # a north wall in the Arctic gets more


def assemble(
    hours: Hours,
    *,
    format: str,
    latitude: float,
    longitude: float,
    utc_offset_h: float,
    sun_after_h: float,
    typical: bool,
    plane: tuple[float, float] | None = None,
    notes: tuple[str, ...] = (),
) -> Weather:
    """Return the weather of these hours, after checking it against the sun's position.

    `sun_after_h` is how long after its start an hour's irradiance holds. `plane` is the
    tilt and azimuth of the "poa" columns, where the file has those.
    """
    columns = hours.columns
    starts_s = np.array(hours.starts, dtype="datetime64[s]").astype(np.int64)
    instants_s = starts_s + round((sun_after_h - utc_offset_h) * HOUR_S)
    sun = Sun.at(instants_s, latitude, longitude)
    global_w_m2 = _global_w_m2(columns)
    notes += hours.notes

    irradiance: Sky | TiltedPlane
    if plane and plane[0] > 0:
        irradiance = TiltedPlane(*plane, global_w_m2)
    else:
        notes += _timing_notes(global_w_m2, sun)
        if not (parts := _own_parts(columns, global_w_m2, sun)):
            parts = split_ghi(global_w_m2, sun)
            notes += (
                "The file has no direct and diffuse irradiance that add up to its "
                "global irradiance, so they are estimated from it (Erbs).",
            )
        irradiance = Sky(global_w_m2, *parts)
    return Weather(
        format=format,
        latitude=latitude,
        longitude=longitude,
        utc_offset_h=utc_offset_h,
        sun=sun,
        irradiance=irradiance,
        temp_air_c=columns["temp_air"],
        wind_m_s=columns["wind"],
        notes=notes,
        year=None if typical else hours.year,
    )


def _global_w_m2(columns: dict[str, Array]) -> Array:
    if "poa_beam" in columns:
        total = columns["poa_beam"] + columns["poa_sky"] + columns["poa_ground"]
    else:
        total = columns["poa" if "poa" in columns else "ghi"]
    if (year_kwh_m2 := total.sum() / 1000) < _DIMMEST_YEAR_KWH_M2:
        raise InputError(
            f"has only {year_kwh_m2:.1f} kWh/m2 of sunlight in the whole year",
            f"Irradiance must be in W/m2. {FETCH_AGAIN}",
        )
    return total


def _own_parts(
    columns: dict[str, Array], ghi_w_m2: Array, sun: Sun
) -> tuple[Array, Array] | None:
    """Return the file's DNI and DHI, or None unless they add up to its GHI."""
    if "dni" in columns:
        dni_w_m2, dhi_w_m2 = columns["dni"], columns["dhi"]
    elif "poa_beam" in columns:
        # Within 3 degrees of the horizon the division would magnify any error.
        cos_zenith = sun.cos_zenith * (sun.zenith < 87)
        dni_w_m2 = fraction(columns["poa_beam"], of=cos_zenith)
        dhi_w_m2 = ghi_w_m2 - dni_w_m2 * cos_zenith
    else:
        return None
    closure = (dni_w_m2 * sun.cos_zenith + dhi_w_m2).sum() / ghi_w_m2.sum()
    return (dni_w_m2, dhi_w_m2) if abs(closure - 1) <= _CLOSURE_TOLERANCE else None


def _timing_notes(ghi_w_m2: Array, sun: Sun) -> tuple[str, ...]:
    """Check daylight against solar noon, to catch a wrong time zone or longitude."""
    clock = np.exp(2j * np.pi * np.arange(len(ghi_w_m2)) / 24)
    lag = np.angle((ghi_w_m2 * clock).sum() * (sun.cos_zenith * clock).sum().conj())
    late_min = float(lag) / (2 * np.pi) * 24 * 60
    found = (
        f"daylight centred {abs(late_min):.0f} minutes "
        f"{'after' if late_min > 0 else 'before'} solar noon"
    )
    if abs(late_min) > _REFUSED_SHIFT_MIN:
        raise InputError(
            f"has its {found}",
            "Correct the longitude (west is negative) or the time zone in its header.",
        )
    if abs(late_min) > _NOTED_SHIFT_MIN:
        return (f"The file has its {found}; its times are used as they stand.",)
    return ()
