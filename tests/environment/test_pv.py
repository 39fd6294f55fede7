from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from commonwatt.config.errors import InputError
from commonwatt.environment.pv import best_tilt, pv_kwh_per_kwp
from commonwatt.environment.timeline import Timeline
from commonwatt.environment.weather.files import read_weather
from commonwatt.environment.weather.sun import Sun
from commonwatt.environment.weather.year import Sky, TiltedPlane, Weather

ONE_HOUR = Timeline.starting("2023-06-01T12:00", "UTC", 60, 1)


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
    """Weather that holds its cells at 25 C, and yields its row's number in 0.1 Wh."""
    poa_w_m2 = np.arange(hours) / 10
    return steady(
        TiltedPlane(35, 180, poa_w_m2),
        hours=hours,
        temp_air_c=25 - poa_w_m2 / 25,
        utc_offset_h=utc_offset_h,
    )


def rows(weather, start, zone="UTC", step_minutes=60, intervals=1):
    timeline = Timeline.starting(start, zone, step_minutes, intervals)
    kwh = pv_kwh_per_kwp(weather, timeline, tilt=None, azimuth=None, losses=0)
    return (kwh * 10_000).round(6).tolist()


def hour_kwh(weather, tilt=None, azimuth=None, **keys):
    return pv_kwh_per_kwp(weather, ONE_HOUR, tilt=tilt, azimuth=azimuth, **keys)[0]


def test_full_sun_in_still_air_heats_the_cells_by_40_degrees_and_costs_16_percent():
    assert hour_kwh(on_plane(), losses=0) == pytest.approx(0.84)
    assert hour_kwh(on_plane()) == pytest.approx(0.84 * 0.86)


def test_wind_that_doubles_the_cooling_halves_the_heat_loss():
    assert hour_kwh(on_plane(wind_m_s=25 / 6.84), losses=0) == pytest.approx(0.92)


def test_a_wall_under_cloud_sees_half_the_sky_and_half_the_ground():
    overcast = Sky(*np.outer([500, 0, 500], np.ones(8760)))
    # 250 W/m2 from the sky and 50 from the ground warm the cells by 12 degrees.
    weather = steady(overcast, temp_air_c=13)

    assert hour_kwh(weather, 90, 180, losses=0) == pytest.approx(0.3)


BEAM = Sky(*np.outer([0, 1000, 0], np.ones(8760)))


def test_by_default_an_array_faces_the_equator():
    north = steady(BEAM, temp_air_c=-15)
    south = steady(BEAM, temp_air_c=5, latitude=-40)

    assert hour_kwh(north, 30, losses=0) == pytest.approx(1)
    # Facing north, it meets the beam at 60 degrees.
    assert hour_kwh(south, 30, losses=0) == pytest.approx(0.5)


def test_a_blank_tilt_faces_the_sun_as_nearly_as_the_azimuth_allows():
    weather = steady(BEAM, temp_air_c=-15)

    assert hour_kwh(weather, losses=0) == pytest.approx(1)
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

    assert hour_kwh(weather, mount=mount, losses=0) == pytest.approx(cosine)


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
    poa = pvlib.pvsystem.Array(tracker, albedo=0.2).get_irradiance(
        sun.apparent_zenith, sun.azimuth, data.dni, data.ghi, data.dhi
    )["poa_global"]
    cells = pvlib.temperature.faiman(poa, data.temp_air, data.wind_speed)
    expected = pvlib.pvsystem.pvwatts_dc(poa, cells, 1, -0.004)[sun.zenith < 85]

    kwh = pv_kwh_per_kwp(
        read_weather(GREENSBORO), YEAR, tilt=tilt, azimuth=None, losses=0, mount=mount
    )

    np.testing.assert_allclose(kwh[sun.zenith < 85], expected, atol=0.01)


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

    assert hour_kwh(weather, 35.5, 359.5, losses=0) == pytest.approx(0.84)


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

    kwh = pv_kwh_per_kwp(numbered(), timeline, tilt=None, azimuth=None, losses=0)

    february_28 = sum(range(58 * 24, 59 * 24))
    assert kwh.sum() * 10_000 == pytest.approx(4 * sum(range(8760)) + february_28)


# Computed apart from this code, with pvlib's own readers and the same models.
@pytest.mark.parametrize(
    ("name", "year", "expected_kwh"),
    [
        ("lisbon.epw", 2023, 1557),
        ("azores-lajes.epw", 2023, 1038),
        ("valencia.epw", 2023, 1537),
        ("sicily-pvgis-tmy.csv", 2023, 1641),
        ("piedmont-pvgis-tmy.json", 2023, 1388),
        ("greensboro-tmy3.csv", 2023, 1455),
        ("extremadura-pvgis-hourly-2023.csv", 2023, 1735),
        ("aachen-pvgis-hourly-2020.json", 2020, 1223),
    ],
)
def test_real_files_give_their_reference_yields(real_data, name, year, expected_kwh):
    weather = read_weather(real_data / "weather" / name)
    timeline = Timeline.starting(f"{year}-01-01", "UTC", 60, len(weather.temp_air_c))
    tilt = None if weather.plane else 30

    kwh = pv_kwh_per_kwp(weather, timeline, tilt=tilt, azimuth=None)

    assert kwh.sum() == pytest.approx(expected_kwh, abs=0.6)


def test_a_real_file_gives_its_reference_series_hour_by_hour(real_data):
    weather = read_weather(real_data / "weather/london-gatwick.epw")
    timeline = Timeline.starting("2013-01-01", "Europe/London", 60, 8760)

    kwh = pv_kwh_per_kwp(weather, timeline, tilt=30, azimuth=180)

    reference = pd.read_csv(real_data / "homes/pv-modelled.csv")["london"]
    np.testing.assert_allclose(kwh, reference, atol=0.001)
