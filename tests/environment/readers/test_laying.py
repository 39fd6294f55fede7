import numpy as np
import pandas as pd
import pytest

from commonwatt.config.errors import InputError
from commonwatt.environment.readers.file import SeriesFile
from commonwatt.environment.timeline import Timeline

ZONE = "Europe/Lisbon"


def year(number):
    return Timeline.starting(f"{number}-01-01", ZONE, 60, 8760).years(1)


@pytest.fixture
def saved(tmp_path):
    """Saves hours whose values are given by a function of their times."""

    def save(first, hours, **columns):
        times = pd.date_range(first, periods=hours, freq="h", tz=ZONE)
        values = {f"{name} (kWh)": of(times) for name, of in columns.items()}
        pd.DataFrame(values, index=times).to_parquet(tmp_path / "meter")
        return SeriesFile(tmp_path / "meter", zone=ZONE, cumulative=False)

    return save


def kwh(file, timeline, role=None):
    return file.energy_kwh(timeline, column=None, unit=None, role=role)


def week_hour(times):
    return 100 * times.day_of_week + times.hour


def day_of_year(times):
    return times.day_of_year


@pytest.mark.parametrize("first", ["2013-01-01", "2023-06-22", "2029-10-01"])
@pytest.mark.parametrize("number", [2024, 2026])
def test_a_load_keeps_its_weekdays_clock_time_and_season(saved, first, number):
    times = year(number).times
    file = saved(first, 8760, load=week_hour)
    # An hour that the file's year skips in March is taken from the next.
    assert (kwh(file, year(number)) != week_hour(times)).sum() <= 1
    assert "keeping weekdays and clock time" in file.notes[0]

    days = kwh(saved(first, 8760, load=day_of_year), year(number))
    apart = abs(days - times.day_of_year.to_numpy())
    assert np.minimum(apart, 366 - apart).max() <= 8


def test_what_the_file_covers_is_taken_as_it_is(saved):
    file = saved(
        "2024-09-13", 8760, load=lambda t: 1000 * (t.year - 2024) + t.day_of_year
    )
    days = kwh(file, year(2025))[12::24]
    assert days[:255].tolist() == list(range(1001, 1256))
    # Wednesday 1 October 2025 (day 274) takes Wednesday 2 October 2024 (day 276).
    assert days[273] == 276


def test_a_file_that_covers_the_run_needs_no_note(saved):
    file = saved("2023-01-01", 8760, load=day_of_year)
    assert kwh(file, year(2023)).sum() == pytest.approx(24 * 365 * 183 - 85 + 302)
    assert file.notes == []


def test_generation_keeps_its_date_and_its_hour_in_utc(saved):
    def stamp(times):
        utc = times.tz_convert("UTC")
        return 10_000 * utc.month + 100 * utc.day + utc.hour

    file = saved("2019-01-01", 8760, pv=stamp)
    expected = stamp(year(2024).times).to_numpy().copy()
    expected[expected // 100 == 229] -= 100
    assert kwh(file, year(2024), "generation") == pytest.approx(expected)


def test_import_and_export_come_from_the_same_days(saved):
    def stops_early(times):
        return np.where(times.day_of_year > 360, np.nan, times.day_of_year)

    file = saved("2019-01-01", 8760, **{"import": day_of_year, "export": stops_early})
    june = Timeline.starting("2024-06-01", ZONE, 15, 2880)
    assert kwh(file, june, "export") == pytest.approx(kwh(file, june, "import"))


def test_a_file_without_the_days_of_the_run_is_refused(saved):
    file = saved("2019-01-01", 8000, load=day_of_year)
    with pytest.raises(InputError, match="covers 2019-01-01 00:00 to 2019-11-30 08:00"):
        kwh(file, year(2024))


def test_a_file_of_a_few_days_says_that_it_cannot_keep_weekdays(saved):
    file = saved("2019-06-15", 24, load=lambda times: times.hour % 5)
    assert kwh(file, Timeline.starting("2023-06-15T03:00", ZONE, 60, 3)).tolist() == [
        3,
        4,
        0,
    ]
    assert "weekdays where so short a file has them" in file.notes[0]


def test_any_year_of_load_is_a_shape_whose_shares_make_one(saved):
    file = saved("2019-01-01", 8760, load=week_hour)
    assert file.share_of_year(year(2024), column=None).sum() == pytest.approx(1)
