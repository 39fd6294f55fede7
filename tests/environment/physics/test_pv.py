from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from commonwatt.config.errors import InputError
from commonwatt.environment.physics.pv import best_tilt, pv_kwh_per_kwp
from commonwatt.environment.timeline import Timeline
from commonwatt.environment.weather.files import read_weather
from commonwatt.environment.weather.sun import Sun
from commonwatt.environment.weather.year import Sky, TiltedPlane, Weather

ONE_HOUR = Timeline.starting("2023-06-01T12:00", "UTC", 60, 1)
BEAM = Sky(*np.outer([0, 1000, 0], np.ones(8760)))


def steady(irradiance, *, hours=8760, temp_air_c=25.0, wind_m_s=0.0, **fields):
    """Weather whose sun stands still in the south, 60 degrees high."""
    ones = np.ones(hours)
    sun = Sun(30 * ones, 180 * ones, 1400 * ones, np.ones(hours, dtype=int))
    weather = Weather(
        "test", 40, 0, 0, sun, irradiance, temp_air_c * ones, wind_m_s * ones
    )
    return replace(weather, **fields)


def on_plane(poa_w_m2=1000.0, azimuth=180, **conditions):
    return steady(TiltedPlane(35, azimuth, np.full(8760, poa_w_m2)), **conditions)


def numbered(hours=8760, utc_offset_h=0):
    return steady(BEAM, hours=hours, utc_offset_h=utc_offset_h)


def rows(weather, start, zone="UTC", step_minutes=60, intervals=1):
    """Return each interval's energy, if each hour's is its row in the weather."""
    timeline = Timeline.starting(start, zone, step_minutes, intervals)
    edges_s, numbers = weather.hours_over(timeline)
    return timeline.spread(edges_s, numbers * 1.0).round(6).tolist()


def by_hand(suns, cells_c=25.0):
    """Return the kW of one kWp that absorbs so many kW/m2, with the default system.

    The coefficients are those of PVGIS 5 for crystalline silicon, and of the PVWatts 5
    manual, Eq. 10.
    """
    log, heat = np.log(suns), cells_c - 25
    efficiency = 1 - 0.017237 * log - 0.040465 * log**2 + 0.000005 * heat**2
    efficiency += heat * (-0.004702 + 0.000149 * log + 0.000170 * log**2)
    kw = suns * efficiency * 0.86
    load = kw * 1.15
    return kw * (0.9858 - 0.0162 * load - 0.0059 / load) / 0.9637


def unreflected(cosine):
    """Return the share of a beam that the glass lets in (Martin and Ruiz 2001)."""
    return (1 - np.exp(-cosine / 0.16)) / (1 - np.exp(-1 / 0.16))


def hour_kwh(weather, tilt=None, azimuth=None, **keys):
    return pv_kwh_per_kwp(weather, ONE_HOUR, tilt=tilt, azimuth=azimuth, **keys)[0]


def test_at_standard_test_conditions_only_the_system_loss_is_lost():
    weather = steady(BEAM, temp_air_c=-15)

    assert hour_kwh(weather, 30) == pytest.approx(0.86, abs=0.001)
    assert hour_kwh(weather, 30, losses=0.2) == pytest.approx(0.8, abs=0.001)


def test_the_inverter_clips_at_its_rating():
    weather = steady(BEAM, temp_air_c=-15)

    assert hour_kwh(weather, 30, losses=0) == pytest.approx(1 / 1.15)
    assert hour_kwh(weather, 30, dc_ac_ratio=2) == pytest.approx(0.5)


def test_full_sun_in_still_air_heats_the_cells_by_40_degrees():
    assert hour_kwh(steady(BEAM), 30) == pytest.approx(by_hand(1, 65))


def test_wind_that_doubles_the_cooling_halves_the_heating():
    weather = steady(BEAM, wind_m_s=25 / 6.84)

    assert hour_kwh(weather, 30) == pytest.approx(by_hand(1, 45))


def test_a_wall_under_cloud_sees_half_the_sky_and_half_the_ground():
    overcast = Sky(*np.outer([500, 0, 500], np.ones(8760)))
    # 250 W/m2 from the sky and 50 from the ground warm the cells by 12 degrees.
    weather = steady(overcast, temp_air_c=13)

    # Its glass reflects 4.8% of both (Martin and Ruiz 2001).
    assert hour_kwh(weather, 90, 180) == pytest.approx(by_hand(0.3 * 0.952), rel=1e-3)


def test_by_default_an_array_faces_the_equator():
    north = steady(BEAM, temp_air_c=-15)
    south = steady(BEAM, temp_air_c=5, latitude=-40)

    assert hour_kwh(north, 30) == pytest.approx(by_hand(1))
    # Facing north, it meets the beam at 60 degrees.
    assert hour_kwh(south, 30) == pytest.approx(by_hand(0.5 * unreflected(0.5)))


def test_a_blank_tilt_faces_the_sun_as_nearly_as_the_azimuth_allows():
    weather = steady(BEAM, temp_air_c=-15)

    assert hour_kwh(weather) == pytest.approx(by_hand(1))
    # The tangent of the best tilt is tan 30 x cos 60, 60 degrees off south.
    assert [best_tilt(weather, azimuth) for azimuth in (180, 240, 0)] == [30, 16, 0]
    assert best_tilt(on_plane(), None) == 35


@pytest.mark.parametrize(
    ("mount", "cosine"),
    [
        ("two_axis", 1),
        ("vertical_axis", 1),
        ("inclined_axis", 1),
        ("horizontal_axis", 3**0.5 / 2),
    ],
)
def test_only_a_level_axis_cannot_lean_towards_a_southern_sun(mount, cosine):
    weather = steady(BEAM, temp_air_c=25 - 40 * cosine)

    assert hour_kwh(weather, mount=mount) == pytest.approx(
        by_hand(cosine * unreflected(cosine))
    )


@pytest.mark.parametrize(
    ("weather", "keys", "message"),
    [
        (on_plane(), {"mount": "two_axis"}, "Leave mount out"),
        (steady(BEAM), {"mount": "two_axis", "tilt": 20}, "Leave tilt out"),
        (steady(BEAM), {"mount": "vertical_axis", "azimuth": 90}, "Leave azimuth out"),
        (steady(BEAM), {"mount": "two_axes"}, 'Did you mean "two_axis"'),
    ],
)
def test_a_mount_that_cannot_be_honoured_is_refused(weather, keys, message):
    with pytest.raises(InputError, match=message):
        hour_kwh(weather, **keys)


GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
YEAR = Timeline.starting("2023-01-01", "Etc/GMT+5", 60, 8760)


@pytest.mark.parametrize(
    ("mount", "tilt", "axis_tilt"),
    [("horizontal_axis", None, 0), ("inclined_axis", 35, 35)],
)
def test_one_axis_agrees_with_pvlibs_own_system_hour_by_hour(mount, tilt, axis_tilt):
    data, site = pvlib.iotools.read_tmy3(GREENSBORO, coerce_year=2023)
    data.index -= pd.Timedelta("30min")
    place = pvlib.location.Location(site["latitude"], site["longitude"])
    sun = place.get_solarposition(data.index)
    tracker = pvlib.pvsystem.SingleAxisTrackerMount(axis_tilt, 180, 90, False)
    light = pvlib.pvsystem.Array(tracker, albedo=0.2).get_irradiance(
        sun.apparent_zenith, sun.azimuth, data.dni, data.ghi, data.dhi
    )
    incidence = pvlib.pvsystem.Array(tracker).get_aoi(sun.apparent_zenith, sun.azimuth)
    beam = light["poa_direct"] * unreflected(np.cos(np.radians(incidence)))
    suns = (beam + 0.95 * light["poa_diffuse"]) / 1000
    cells = pvlib.temperature.faiman(
        light["poa_global"], data.temp_air, data.wind_speed
    )
    is_bright = (sun.zenith < 85) & (suns > 0.02)
    expected = by_hand(suns[is_bright], cells[is_bright]).clip(upper=1 / 1.15)

    kwh = pv_kwh_per_kwp(
        read_weather(GREENSBORO), YEAR, tilt=tilt, azimuth=None, mount=mount
    )

    np.testing.assert_allclose(kwh[is_bright], expected, atol=0.01)


@pytest.mark.parametrize(
    ("mount", "azimuth"),
    [("fixed", 180), ("fixed", 100), ("inclined_axis", None), ("vertical_axis", None)],
)
def test_no_whole_degree_yields_more_than_the_best_tilt(mount, azimuth):
    weather = read_weather(GREENSBORO)

    yields = [
        pv_kwh_per_kwp(weather, YEAR, tilt=tilt, azimuth=azimuth, mount=mount).sum()
        for tilt in range(91)
    ]

    assert best_tilt(weather, azimuth, mount) == np.argmax(yields)


def test_a_files_own_plane_may_be_asked_for_to_within_a_degree():
    weather = on_plane(azimuth=0)

    assert hour_kwh(weather, 35.5, 359.5) == hour_kwh(weather) > 0


@pytest.mark.parametrize(
    ("key", "angles"), [("tilt", (20, 180)), ("azimuth", (35, 90))]
)
def test_any_other_plane_is_refused_with_the_way_out(key, angles):
    with pytest.raises(InputError, match=f"Leave {key} out") as refusal:
        hour_kwh(on_plane(), *angles)

    assert (refusal.value.file, refusal.value.place) == (None, key)


def test_the_year_starts_again_at_new_year():
    assert rows(numbered(), "2031-12-31T22:00", intervals=4) == [8758, 8759, 0, 1]


def test_29_february_repeats_the_28th():
    days = rows(numbered(), "2024-02-28", intervals=49)[::24]

    assert days == [58 * 24, 58 * 24, 59 * 24]


def test_a_leap_year_file_gives_29_february_only_to_leap_years():
    leap = numbered(hours=8784)

    assert rows(leap, "2023-02-28", intervals=25)[::24] == [58 * 24, 60 * 24]
    assert rows(leap, "2024-02-28", intervals=25)[::24] == [58 * 24, 59 * 24]
    assert rows(leap, "2023-12-31T23:00") == [8783]


def test_the_sun_ignores_summer_time():
    # 1 July is day 181, and noon in Madrid is then 11:00 in standard time.
    weather = numbered(utc_offset_h=1)

    assert rows(weather, "2023-07-01T12:00", "Europe/Madrid") == [181 * 24 + 11]


def test_an_hour_in_a_half_hour_zone_takes_half_of_two_utc_hours():
    assert rows(numbered(), "2023-01-01T12:00", "Asia/Kolkata") == [(6 + 7) / 2]
    assert rows(numbered(utc_offset_h=5.5), "2023-01-01T12:00", "Asia/Kolkata") == [12]


def test_short_steps_keep_each_hours_energy():
    quarters = rows(numbered(), "2023-01-01T08:30", step_minutes=15, intervals=6)

    assert quarters == [8 / 4] * 2 + [9 / 4] * 4


def test_four_years_are_four_times_the_file_and_one_more_day():
    timeline = Timeline.starting("2021-05-05", "UTC", 20, (4 * 365 + 1) * 72)

    weather = read_weather(GREENSBORO)

    kwh, year = (
        pv_kwh_per_kwp(weather, own, tilt=30, azimuth=None) for own in (timeline, YEAR)
    )

    february_28 = year[58 * 24 : 59 * 24].sum()
    assert kwh.sum() == pytest.approx(4 * year.sum() + february_28)


@pytest.mark.parametrize(
    ("name", "kwp"),
    [
        ("extremadura-pvgis-hourly-2023.csv", 1000),
        ("aachen-pvgis-hourly-2020.json", 20),
    ],
)
def test_the_yield_is_that_of_pvgis_itself(real_data, name, kwp):
    path = real_data / "weather" / name
    pvgis_kwh = pvlib.iotools.read_pvgis_hourly(path)[0]["P"] / 1000 / kwp
    start = f"{pvgis_kwh.index[0].year}-01-01"
    timeline = Timeline.starting(start, "UTC", 60, len(pvgis_kwh))

    kwh = pv_kwh_per_kwp(read_weather(path), timeline, tilt=None, azimuth=None)

    assert kwh.sum() == pytest.approx(pvgis_kwh.sum(), rel=0.01)
    assert np.abs(kwh - pvgis_kwh).sum() < 0.03 * pvgis_kwh.sum()


# From PVWatts 8 in NREL-PySAM 7.1.1, with its default system on an open rack at a tilt
# of 30 degrees, an albedo of 0.2 and no shade from other rows.
@pytest.mark.parametrize(
    ("name", "south_east_west_kwh"),
    [
        ("lisbon", (1484, 1278, 1128)),
        ("valencia", (1478, 1159, 1173)),
        ("london-gatwick", (925, 727, 751)),
        ("azores-lajes", (980, 858, 860)),
    ],
)
def test_the_yield_is_near_that_of_pvwatts(real_data, name, south_east_west_kwh):
    weather = read_weather(real_data / "weather" / f"{name}.epw")

    kwh = [
        pv_kwh_per_kwp(weather, YEAR, tilt=30, azimuth=azimuth).sum()
        for azimuth in (180, 90, 270)
    ]

    assert kwh == pytest.approx(south_east_west_kwh, rel=0.035)


def test_a_real_file_has_the_hourly_shape_of_a_series_modelled_apart(real_data):
    weather = read_weather(real_data / "weather/london-gatwick.epw")
    timeline = Timeline.starting("2013-01-01", "Europe/London", 60, 8760)

    kwh = pv_kwh_per_kwp(weather, timeline, tilt=30, azimuth=180)

    # That series has no reflection and no inverter, so only its shape is comparable.
    reference = pd.read_csv(real_data / "homes/pv-modelled.csv")["london"]
    assert np.corrcoef(kwh, reference)[0, 1] > 0.998
