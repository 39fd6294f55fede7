"""What a PV array, fixed or tracking, yields under a year of weather."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.schema.equipment import DEFAULT_DC_AC_RATIO, DEFAULT_PV_LOSSES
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
_SAME_ANGLE = 1.0  # PVGIS rounds its angles to whole degrees
_ANY_PLANE = (
    "use a file that suits any plane: a typical year, or a PVGIS hourly series with "
    "slope 0."
)


class _PlaneOfArray(NamedTuple):
    """The light that falls on the modules in each hour, and the angles that it has."""

    beam_w_m2: Array
    sky_w_m2: Array
    ground_w_m2: Array
    incidence: Array  # the beam's angle from the modules' normal, in degrees
    tilt: Array | float


def pv_kwh_per_kwp(
    weather: Weather,
    timeline: Timeline,
    *,
    tilt: float | None,
    azimuth: float | None,
    losses: float = DEFAULT_PV_LOSSES,
    dc_ac_ratio: float = DEFAULT_DC_AC_RATIO,
    mount: str = "fixed",
) -> Array:
    """Return the kWh from one kWp in each interval. Power is steady within each hour.

    Angles are in degrees, and 180 is south. None stands for the weather's own plane if
    it has one, and otherwise for the best tilt, and for facing the equator. An angle
    that the mount leaves to the sun must be None. `losses` is the share lost in the
    wiring, to dirt and in the inverter at its nominal efficiency. `dc_ac_ratio` is the
    array's kWp over the most kW that its inverter delivers.
    """
    _check_mount(weather, tilt, azimuth, mount)
    if tilt is None:
        tilt = best_tilt(weather, azimuth, mount)
    ac_kw = _ac_kw(_dc_kw(weather, tilt, azimuth, mount), losses, dc_ac_ratio)
    edges_s, rows = weather.hours_over(timeline)
    return timeline.spread(edges_s, ac_kw[rows])


def best_tilt(weather: Weather, azimuth: float | None, mount: str = "fixed") -> float:
    """Return the tilt, in whole degrees, that yields most over the weather's year.

    If the weather is given for one plane, this is that plane's tilt. It is 0 for a
    mount that has no tilt to choose.
    """
    _check_mount(weather, None, azimuth, mount)
    if weather.plane:
        return weather.plane[0]
    if "tilt" not in MOUNT_ANGLES[mount]:
        return 0.0

    def is_past_the_peak(tilt: int) -> bool:
        here, steeper = (
            _ac_kw(_dc_kw(weather, t, azimuth, mount)) for t in (tilt, tilt + 1)
        )
        return bool(steeper.sum() <= here.sum())

    if (azimuth, mount) not in weather.best_tilts:
        # A year's yield has one peak over the tilts, so halving finds it.
        peak = bisect_left(range(90), True, key=is_past_the_peak)
        weather.best_tilts[azimuth, mount] = float(peak)
    return weather.best_tilts[azimuth, mount]


def _ac_kw(
    dc_kw: Array,
    losses: float = DEFAULT_PV_LOSSES,
    dc_ac_ratio: float = DEFAULT_DC_AC_RATIO,
) -> Array:
    """Return what the inverter of one kWp delivers, by PVWatts (Dobos 2014).

    The inverter is less efficient in dim light, and clips at its rating.
    """
    from pvlib import inverter

    # As in PVGIS, `losses` holds the inverter's nominal loss, so it is not taken again.
    return inverter.pvwatts(dc_kw * (1 - losses), 1 / dc_ac_ratio, eta_inv_nom=1.0)


def _dc_kw(weather: Weather, tilt: float, azimuth: float | None, mount: str) -> Array:
    """Return the power of one kWp of crystalline silicon, by the models of PVGIS.

    They are those of Martin and Ruiz (2001) for reflection, of Faiman (2008) for the
    cells' temperature, and of Huld et al. (2011) for efficiency in heat and dim light.
    """
    from pvlib import iam, pvarray, temperature

    light = _plane_of_array(weather, tilt, azimuth, mount)
    diffuse_iam = iam.martin_ruiz_diffuse(light.tilt)
    absorbed_w_m2 = (
        light.beam_w_m2 * iam.martin_ruiz(light.incidence)
        + light.sky_w_m2 * diffuse_iam["sky"]
        + light.ground_w_m2 * diffuse_iam["ground"]
    )
    poa_w_m2 = light.beam_w_m2 + light.sky_w_m2 + light.ground_w_m2
    temp_cell_c = temperature.faiman(poa_w_m2, weather.temp_air_c, weather.wind_m_s)
    dc_kw = pvarray.huld(
        absorbed_w_m2, temp_cell_c, 1.0, cell_type="csi", k_version="pvgis5"
    )
    return np.maximum(dc_kw, 0.0)  # the fitted curve falls below zero at dusk


def _plane_of_array(
    weather: Weather, tilt: float, azimuth: float | None, mount: str
) -> _PlaneOfArray:
    """Return the light on the modules, by the model of Hay and Davies (1980)."""
    from pvlib import irradiance

    light, sun = weather.irradiance, weather.sun
    if isinstance(light, TiltedPlane):
        return _split(light, sun)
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
    return _PlaneOfArray(
        parts["poa_direct"],
        parts["poa_sky_diffuse"],
        parts["poa_ground_diffuse"],
        irradiance.aoi(surface_tilt, surface_azimuth, sun.zenith, sun.azimuth),
        surface_tilt,
    )


def _split(plane: TiltedPlane, sun: Sun) -> _PlaneOfArray:
    """Estimate how much of a plane's light is beam, which decides what it reflects.

    The correlation of Erbs et al. (1982) is applied to the plane as if it were level.
    """
    from pvlib import irradiance

    incidence = irradiance.aoi(plane.tilt, plane.azimuth, sun.zenith, sun.azimuth)
    sky_w_m2 = irradiance.erbs(plane.poa_w_m2, incidence, sun.day_of_year)["dhi"]
    beam_w_m2 = plane.poa_w_m2 - sky_w_m2
    return _PlaneOfArray(beam_w_m2, sky_w_m2, 0 * sky_w_m2, incidence, plane.tilt)


def _surface(
    sun: Sun, tilt: float, azimuth: float, mount: str
) -> tuple[Array | float, Array | float]:
    """Return the modules' tilt and azimuth in each hour.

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
