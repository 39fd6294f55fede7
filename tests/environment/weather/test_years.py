from dataclasses import replace

import numpy as np
import pytest

import commonwatt
from commonwatt.config.errors import InputError
from commonwatt.environment.weather.averaging import average_weather
from commonwatt.environment.weather.files import read_weather_years
from commonwatt.environment.weather.year import Sky


@pytest.fixture
def years(tmp_path):
    def years(*texts):
        paths = [tmp_path / f"{count}.txt" for count in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        return read_weather_years(paths)

    return years


def test_the_years_of_several_files_come_in_order_under_their_numbers(years, samples):
    found = years(samples.hourly_json(), samples.hourly_csv(first_year=2019, years=2))

    assert [(year, len(w.temp_air_c), w.notes) for year, w in found.items()] == [
        (2019, 8760, ()),
        (2020, 8784, ()),
        (2023, 8760, ()),
    ]
    assert found[2020].temp_air_c[0] == 15.6  # row 8,760 - 3 x 2,400


def test_a_typical_year_has_no_number_but_an_epw_of_one_year_has(years, samples):
    mixed = samples.epw().replace("\n2023,2,", "\n1999,2,")
    unlabelled = samples.epw().replace("\n2023,", "\n9999,")

    for text in (samples.tmy_csv(), samples.tmy3(), mixed, unlabelled):
        assert list(years(text)) == [None]
    assert list(years(samples.epw(), samples.epw(year=2021))) == [2021, 2023]


def test_a_part_of_a_year_is_left_out_with_a_note(years, samples):
    lines = samples.hourly_csv(first_year=2019, years=2).split("\n")

    found = years("\n".join(lines[: 5 + 8760 + 24]))

    assert list(found) == [2019]
    assert "to 1 January 2020; only its whole years are used" in found[2019].notes[0]


def test_a_year_given_twice_is_refused_naming_both_files(years, samples):
    with pytest.raises(InputError, match=r"1\.txt: holds 2023, which 0\.txt has given"):
        years(samples.hourly_csv(), samples.hourly_json())


def test_years_of_another_place_plane_or_clock_are_refused(years, samples):
    level = samples.hourly_csv(slope=0, first_year=2021)

    with pytest.raises(InputError, match=r"1\.txt: gives irradiance on another plane"):
        years(level, samples.hourly_csv())
    with pytest.raises(InputError, match="is for 47, 15, and the other weather for 45"):
        years(level, samples.hourly_csv(slope=0).replace("\t45.0", "\t47.0"))
    with pytest.raises(InputError, match=r"keeps UTC\+1"):
        years(level, samples.epw())


def test_a_mean_year_pairs_hours_by_date_and_drops_a_lone_leap_day(years, samples):
    found = years(samples.hourly_csv(first_year=2019, years=2))

    mean = average_weather(list(found.values()))

    assert (len(mean.temp_air_c), mean.year, mean.plane) == (8760, None, (35, 170))
    # 1 March starts at rows 1,416 and 8,760 + 1,440, and 10,200 is 600 past 9,600.
    assert mean.temp_air_c[[0, 1416]] == pytest.approx([15.6 / 2, (14.16 + 6) / 2])
    assert "mean of 2 years" in mean.notes[-1]


def test_each_part_of_the_light_is_averaged_and_north_stays_north(years, samples):
    year = years(samples.tmy_csv())[None]
    ones = np.ones(8760)
    bright = replace(year, sun=replace(year.sun, azimuth=350 * ones))
    dark = replace(
        year, sun=replace(year.sun, azimuth=20 * ones), irradiance=Sky(*[0 * ones] * 3)
    )

    mean = average_weather([bright, dark])

    assert [part[10] for part in vars(mean.irradiance).values()] == [350, 437.5, 87.5]
    assert mean.sun.azimuth[0] == pytest.approx(5)


def test_a_scenario_takes_one_year_their_mean_or_each_in_turn(
    tmp_path, scenario, samples
):
    (tmp_path / "dull.epw").write_text(
        samples.epw(year=2021).replace(",700,875.0,175.0,", ",350,437.5,87.5,"), "utf-8"
    )
    (tmp_path / "bright.epw").write_text(samples.epw(year=2022), "utf-8")

    def generated(choice):
        changes = {
            "time": {"start": "2023-01-01", "years": 3},
            "site": {"weather": ["dull.epw", "bright.epw"], "weather_years": choice},
            "plant": [{"name": "roof", "pv": {"kwp": 1, "tilt": 30}}],
        }
        return list(commonwatt.run(scenario("", changes)).years["generation_kwh"])

    dull, bright = generated(2021)[0], generated(2022)[0]
    assert dull < 0.9 * bright
    assert generated("each") == pytest.approx([dull, bright, dull])
    assert generated("average") == pytest.approx([(dull + bright) / 2] * 3, rel=0.02)
    with pytest.raises(InputError, match="has weather of 2021, 2022, not of 2019"):
        generated(2019)
