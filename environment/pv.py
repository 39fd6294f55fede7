"""What a PV array, fixed or tracking, yields under a year of weather."""

from bisect import bisect_left

import numpy as np

from commonwatt.config.errors import InputError, suggest
from commonwatt.environment.arrays import Array
from commonwatt.environment.timeline import Timeline
from commonwatt.environment.weather.sun import Sun
from commonwatt.environment.weather.year import TiltedPlane, Weather

# Each mount, with the angles that its builder chooses. The sun sets the others.
MOUNT_ANGLES = {
    "fixed": ("tilt", "azimuth"),
    "horizontal_axis": (),
    "inclined_axis": ("tilt", "azimuth"),
    "vertical_axis": ("tilt",),
    "two_axis": (),
}

_ALBEDO = 0.2  # grass
_GAMMA_PER_C = -0.004  # crystalline silicon
_SAME_ANGLE = 1.0  # PVGIS rounds its angles to whole degrees
_ANY_PLANE = (
    "use a file that suits any plane: a typical year, or a PVGIS hourly series with "
    "slope 0."
)


def pv_kwh_per_kwp(
    weather: Weather,
    timeline: Timeline,
    *,
    tilt: float | None,
    azimuth: float | None,
    losses: float = 0.14,
    mount: str = "fixed",
) -> Array:
    """Energy from one kWp in each interval, at an even power within each weather hour.

    Angles are in degrees, and 180 is south. None stands for the weather's own plane if
    it has one, and otherwise for the best tilt, and for facing the equator. An angle
    that the mount leaves to the sun must be None. `losses` covers the inverter, wiring,
    dirt and reflection; 14% is the default of PVGIS.
    """
    _check_mount(weather, tilt, azimuth, mount)
    if tilt is None:
        tilt = best_tilt(weather, azimuth, mount)
    dc_kw = _dc_kw(weather, tilt, azimuth, mount)
    edges_s, rows = weather.hours_over(timeline)
    return timeline.spread(edges_s, (dc_kw * (1 - losses))[rows])


def best_tilt(weather: Weather, azimuth: float | None, mount: str = "fixed") -> float:
    """The tilt, in whole degrees, that yields most over the weather's year.

    It is the weather's own if that is bound to a plane, and 0 for a mount without one.
    """
    _check_mount(weather, None, azimuth, mount)
    if weather.plane:
        return weather.plane[0]
    if "tilt" not in MOUNT_ANGLES[mount]:
        return 0.0

    def is_past_the_peak(tilt: int) -> bool:
        here, steeper = (_dc_kw(weather, t, azimuth, mount) for t in (tilt, tilt + 1))
        return bool(steeper.sum() <= here.sum())

    if (azimuth, mount) not in weather.best_tilts:
        # A year's yield has one peak over the tilts, so halving finds it.
        peak = bisect_left(range(90), True, key=is_past_the_peak)
        weather.best_tilts[azimuth, mount] = float(peak)
    return weather.best_tilts[azimuth, mount]


def _dc_kw(weather: Weather, tilt: float, azimuth: float | None, mount: str) -> Array:
    from pvlib import pvsystem, temperature

    poa_w_m2 = _poa_w_m2(weather, tilt, azimuth, mount)
    temp_cell_c = temperature.faiman(poa_w_m2, weather.temp_air_c, weather.wind_m_s)
    return pvsystem.pvwatts_dc(poa_w_m2, temp_cell_c, 1.0, _GAMMA_PER_C)


def _poa_w_m2(
    weather: Weather, tilt: float, azimuth: float | None, mount: str
) -> Array:
    """Irradiance on the plane of the array, by the model of Hay and Davies (1980)."""
    from pvlib import irradiance

    light, sun = weather.irradiance, weather.sun
    if isinstance(light, TiltedPlane):
        return light.poa_w_m2
    if azimuth is None:
        azimuth = 180.0 if weather.latitude >= 0 else 0.0
    surface_tilt, surface_azimuth = _surface(sun, tilt, azimuth, mount)
    parts = irradiance.get_total_irradiance(
        surface_tilt=surface_tilt,
        surface_azimuth=surface_azimuth,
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


def _surface(
    sun: Sun, tilt: float, azimuth: float, mount: str
) -> tuple[Array | float, Array | float]:
    """The modules' tilt and azimuth in each hour.

    A tracker stands alone and turns freely, so it does not backtrack. While the sun is
    down it rests at `tilt` and `azimuth`.
    """
    from pvlib import tracking

    if mount == "fixed":
        return tilt, azimuth
    turned: tuple[Array | float, Array]
    if mount == "vertical_axis":
        turned = tilt, sun.azimuth
    elif mount == "two_axis":
        turned = sun.zenith, sun.azimuth
    else:
        angles = tracking.singleaxis(
            sun.zenith, sun.azimuth, tilt, azimuth, max_angle=90, backtrack=False
        )
        turned = angles["surface_tilt"], angles["surface_azimuth"]
    is_up = sun.zenith < 90
    return np.where(is_up, turned[0], tilt), np.where(is_up, turned[1], azimuth)


def _check_mount(
    weather: Weather, tilt: float | None, azimuth: float | None, mount: str
) -> None:
    if mount not in MOUNT_ANGLES:
        raise InputError(f'is "{mount}"', suggest(mount, MOUNT_ANGLES), place="mount")
    if weather.plane and mount != "fixed":
        raise InputError(
            place="mount",
            problem=f'is "{mount}", but the weather file gives irradiance only for its '
            "own fixed plane",
            remedy=f"Leave mount out, or {_ANY_PLANE}",
        )
    for index, (key, asked) in enumerate({"tilt": tilt, "azimuth": azimuth}.items()):
        if asked is not None and key not in MOUNT_ANGLES[mount]:
            problem = f'is {asked:g}, but on the mount "{mount}" it follows the sun'
            raise InputError(problem, f"Leave {key} out.", place=key)
        if weather.plane:
            _check_angle(key, asked, own=weather.plane[index])


def _check_angle(key: str, asked: float | None, *, own: float) -> None:
    if asked is None or abs((asked - own + 180) % 360 - 180) <= _SAME_ANGLE:
        return
    raise InputError(
        place=key,
        problem=f"is {asked:g}, but the weather file gives irradiance only for its own "
        f"{key} of {own:g}",
        remedy=f"Leave {key} out, or {_ANY_PLANE}",
    )
