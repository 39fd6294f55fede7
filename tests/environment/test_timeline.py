import numpy as np
import pytest

from commonwatt.environment.timeline import Timeline


def lisbon(start, step_minutes=60, intervals=1):
    return Timeline.starting(start, "Europe/Lisbon", step_minutes, intervals)


@pytest.mark.parametrize(
    ("start", "hours"),
    [
        ("2023-01-01", 8760),
        ("2024-01-01", 8784),
        ("2023-06-01", 8784),
        ("2024-02-29", 8784),
        ("2024-03-01", 8760),
    ],
)
def test_a_year_has_its_leap_day(start, hours):
    assert lisbon(start).years(1).intervals == hours


def test_the_clock_skips_an_hour_in_march_and_repeats_one_in_october():
    assert list(lisbon("2023-03-26", intervals=3).times.hour) == [0, 2, 3]
    assert list(lisbon("2023-10-29", intervals=4).times.hour) == [0, 1, 1, 2]


def test_energy_is_split_by_time_and_prices_are_weighted_by_it():
    hours = lisbon("2023-01-01", intervals=2)
    edges_s = hours.start_s + 60 * np.array([0, 30, 90, 120])

    assert list(hours.spread(edges_s, np.array([1.0, 4.0, 3.0]))) == [3, 5]
    assert list(hours.average(edges_s, np.array([1.0, 4.0, 3.0]))) == [2.5, 3.5]


@pytest.mark.parametrize("step_minutes", [5, 12, 20, 60])
def test_resampling_loses_no_energy(step_minutes):
    source = lisbon("2023-10-28", 15, 192)
    kwh = np.random.default_rng(step_minutes).random(192)
    target = lisbon("2023-10-28", step_minutes, 48 * 60 // step_minutes)

    assert target.spread(source.edges_s, kwh).sum() == pytest.approx(kwh.sum(), 1e-13)
