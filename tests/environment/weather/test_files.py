import re

import numpy as np
import pandas as pd
import pvlib
import pytest

from commonwatt.config.errors import InputError
from commonwatt.environment.timeline import Timeline
from commonwatt.environment.weather.files import read_weather

MARCH_21 = Timeline.starting("2023-03-21", "UTC", 60, 24)
DAY_W_M2 = [0] * 7 + [100, 300, 500, 700, 700, 500, 300, 100] + [0] * 9


@pytest.fixture
def read(tmp_path):
    def read(contents):
        path = tmp_path / "site.dat"
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return read_weather(path)

    return read


@pytest.fixture
def refusal(read, tmp_path):
    def refusal(contents):
        with pytest.raises(InputError) as caught:
            read(contents)
        assert caught.value.file == tmp_path / "site.dat"
        assert caught.value.remedy
        return str(caught.value).partition("site.dat: ")[2]

    return refusal


def with_cell(text, line, column, value):
    lines = text.split("\n")
    cells = lines[line - 1].split(",")
    cells[column] = value
    lines[line - 1] = ",".join(cells)
    return "\n".join(lines)


def assert_is_the_sample(weather, *, sun_minute=30):
    _, rows = weather.hours_over(MARCH_21)
    sun_time = pd.DatetimeIndex([f"2023-03-21 07:{sun_minute:02}Z"])
    sun = pvlib.solarposition.get_solarposition(sun_time, 45, 15).iloc[0]
    assert (weather.latitude, weather.longitude, weather.plane) == (45, 15, None)
    assert weather.irradiance.ghi_w_m2[rows].tolist() == DAY_W_M2
    assert weather.sun.azimuth[rows[7]] == pytest.approx(sun["azimuth"])
    assert weather.temp_air_c[[0, 150]].tolist() == [0, 1.5]
    assert set(weather.wind_m_s) == {2.5}


@pytest.mark.parametrize(
    ("sample", "format"),
    [
        ("epw", "epw"),
        ("tmy3", "tmy3"),
        ("tmy_csv", "pvgis-tmy-csv"),
        ("tmy_json", "pvgis-tmy-json"),
    ],
)
def test_each_format_puts_the_same_light_in_the_same_utc_hours(
    read, samples, sample, format
):
    weather = read(getattr(samples, sample)())

    assert_is_the_sample(weather)
    assert (weather.format, weather.notes) == (format, ())
    assert weather.irradiance.dni_w_m2.max() == 875
    assert weather.irradiance.dhi_w_m2.max() == 175


@pytest.mark.parametrize(
    ("comment", "sun_minute"), [("Irradiance Time Offset (h):-0.75", 15), ("", 0)]
)
def test_an_epw_from_pvgis_is_in_utc_whatever_zone_it_declares(
    read, samples, comment, sun_minute
):
    weather = read(samples.epw(source="ECMWF/ERA", comment=comment, utc_offset_h=0))

    assert_is_the_sample(weather, sun_minute=sun_minute)
    assert "read as UTC" in weather.notes[0]


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("latin-1"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace("\n", ",,\n"),
        lambda text: text.replace("Évora Nova", "Évora, Nova"),
        lambda text: text.replace("made up", '"made up'),
        lambda text: text.replace(",99\n", ",\n", 5),
    ],
    ids=["bom", "latin-1", "utf-16", "semicolons", "padded", "comma", "quote", "blank"],
)
def test_a_file_saved_another_way_reads_the_same(read, samples, resave):
    assert_is_the_sample(read(resave(samples.epw())))


@pytest.mark.parametrize("sample", ["hourly_csv", "hourly_json"])
@pytest.mark.parametrize("in_parts", [False, True])
def test_a_tilted_series_keeps_its_plane_with_south_at_180(
    read, samples, sample, in_parts
):
    weather = read(getattr(samples, sample)(in_parts=in_parts))

    assert weather.plane == (35, 170)
    assert weather.irradiance.poa_w_m2[:24].tolist() == DAY_W_M2


def test_a_series_at_slope_0_is_ghi_and_its_split_is_noted_as_estimated(read, samples):
    weather = read(samples.hourly_csv(slope=0))

    assert_is_the_sample(weather)
    assert "estimated" in weather.notes[0]


def test_a_level_series_in_parts_keeps_its_own_diffuse_light(read, samples):
    weather = read(samples.hourly_json(slope=0, in_parts=True))

    assert weather.irradiance.dhi_w_m2[11] == pytest.approx(700 / 4)
    assert weather.notes == ()


def test_of_several_years_the_last_is_used_and_named(read, samples):
    weather = read(samples.hourly_csv(first_year=2019, years=2))

    assert len(weather.temp_air_c) == 8784
    assert weather.temp_air_c[0] == 15.6  # row 8,760 - 3 x 2,400
    assert weather.notes == (
        "The file runs from 1 January 2019 to 31 December 2020; only its last whole "
        "year, 2020, is used.",
    )


def test_an_epw_with_only_ghi_filled_in_has_the_rest_estimated(read, samples):
    lines = [line.split(",") for line in samples.epw().splitlines()]
    for cells in lines[8:]:
        cells[14:16] = "0", "0"

    weather = read("\n".join(map(",".join, lines)))

    sky = weather.irradiance
    parts_w_m2 = sky.dni_w_m2 * weather.sun.cos_zenith + sky.dhi_w_m2
    np.testing.assert_allclose(parts_w_m2, sky.ghi_w_m2)
    assert "estimated" in weather.notes[0]


def test_a_slightly_negative_reading_becomes_zero_with_a_note(read, samples):
    weather = read(with_cell(samples.epw(), 9, 13, "-2"))

    assert weather.irradiance.ghi_w_m2[0] == 0
    assert weather.notes == ("Negative global irradiance is read as 0 (1 h).",)


def test_a_zone_one_hour_out_is_noted(read, samples):
    (note,) = read(with_cell(samples.epw(), 1, 8, "0")).notes

    assert "60 minutes after solar noon" in note


def test_a_longitude_of_the_wrong_sign_is_refused(refusal, samples):
    message = refusal(with_cell(samples.epw(), 1, 7, "-15"))

    assert "120 minutes before solar noon" in message


def test_tracking_planes_are_refused(refusal, samples):
    assert "tracks the sun" in refusal(samples.hourly_json(mounting="inclined_axis"))
    assert "tracks the sun" in refusal(samples.hourly_csv(slope=0, azimuth="-"))


@pytest.mark.parametrize(
    ("line", "column", "value", "message"),
    [
        (20, 13, "9999", 'line 20 has "9999" for global irradiance'),
        (21, 6, "99.9", 'line 21 has "99.9" for air temperature'),
        (22, 21, "999", 'line 22 has "999" for wind speed'),
        (23, 14, "NaN", "line 23 has nothing for direct irradiance"),
        (24, 15, "", "line 24 has nothing for diffuse irradiance"),
        (25, 6, "1,5", "line 25 should have 35 values, but has 36"),
        (26, 1, "13", "line 26 has a date or a number that cannot be read"),
        (10, 3, "1", "line 10 is the hour from 1 January 00:00, but the row before"),
        (1, 6, "north", "the header or line 9 cannot be read (could not convert"),
        (1, 6, "95", 'line 1 has "95" for the latitude'),
    ],
)
def test_a_bad_cell_is_refused_by_its_line(
    refusal, samples, line, column, value, message
):
    assert refusal(with_cell(samples.epw(), line, column, value)).startswith(message)


@pytest.mark.parametrize("sample", ["tmy3", "tmy_csv", "hourly_csv"])
@pytest.mark.parametrize("column", [0, 2])
def test_a_word_in_a_row_is_refused_by_its_line(refusal, samples, sample, column):
    text = with_cell(getattr(samples, sample)(), 4000, column, "n.a.")

    assert refusal(text).startswith("line 4000 has")


def test_a_tmy3_whose_february_is_from_a_leap_year_has_every_hour(read, samples):
    text = re.sub(r"(?m)^(02/\d\d)/2023", r"\1/1996", samples.tmy3())

    assert read(text).temp_air_c[1414:1418].tolist() == [14.14, 14.15, 14.16, 14.17]


@pytest.mark.parametrize("sample", ["tmy_csv", "hourly_csv"])
def test_a_pvgis_table_saved_by_a_spreadsheet_reads_the_same(read, samples, sample):
    text = getattr(samples, sample)()
    resaved = "sep=;\n" + re.sub("[,\t]", ";", text).replace(".0", ",0")

    assert read(resaved).temp_air_c.tolist() == read(text).temp_air_c.tolist()


def test_a_null_in_json_is_refused_by_its_record(refusal, samples):
    text = samples.hourly_json().replace('"T2m": 0.03', '"T2m": null', 1)

    assert refusal(text).startswith("outputs.hourly[3] has nothing for air temp")


@pytest.mark.parametrize("sample", ["epw", "tmy3", "tmy_csv", "hourly_json"])
def test_a_file_cut_short_anywhere_is_refused(refusal, samples, sample):
    text = getattr(samples, sample)()

    for kept in [*range(0, 600, 7), 50_001]:
        refusal(text[:kept])


def test_less_than_a_year_is_refused_with_what_there_is(refusal, samples):
    january = "\n".join(samples.epw().split("\n")[: 8 + 31 * 24])

    assert "its 744 hours run from 1 January to 31 January" in refusal(january)


def test_a_missing_column_is_named(refusal, samples):
    text = samples.hourly_csv().replace("WS10m", "wind")

    assert refusal(text).startswith('line 7 has no column "WS10m"')


@pytest.mark.parametrize(
    ("contents", "problem"),
    [
        ("", "is empty"),
        ("time,kwh\n2023-01-01,1\n", "is not in a known weather format"),
        (bytes(range(256)), "is not text"),
        (b"PK\x03\x04....", "is an archive"),
        ('{"message": "Location over the sea"}', "is JSON, but lacks"),
    ],
)
def test_what_is_not_weather_is_refused(refusal, contents, problem):
    assert refusal(contents).startswith(problem)


def test_a_missing_file_and_a_huge_one_are_refused(tmp_path):
    path = tmp_path / "site.epw"
    with pytest.raises(InputError, match="cannot be read"):
        read_weather(path)

    with path.open("wb") as file:
        file.truncate(101_000_000)
    with pytest.raises(InputError, match="over 100 MB"):
        read_weather(path)


@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("valencia.epw", pvlib.iotools.read_epw),
        ("greensboro-tmy3.csv", pvlib.iotools.read_tmy3),
        ("sicily-pvgis-tmy.csv", pvlib.iotools.read_pvgis_tmy),
        ("piedmont-pvgis-tmy.json", pvlib.iotools.read_pvgis_tmy),
    ],
)
def test_real_files_give_the_figures_that_pvlib_reads(real_data, name, reader):
    theirs = reader(real_data / "weather" / name)[0]

    ours = read_weather(real_data / "weather" / name)

    for part in ("ghi", "dni", "dhi"):
        assert getattr(ours.irradiance, f"{part}_w_m2").tolist() == list(theirs[part])
    assert ours.temp_air_c.tolist() == list(theirs["temp_air"])
    assert ours.wind_m_s.tolist() == list(theirs["wind_speed"].clip(lower=0))
