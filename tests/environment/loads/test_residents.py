"""Presence, appliances and bulbs against the figures of the published model."""

import numpy as np
import pytest

from commonwatt.environment.loads.appliances import (
    APPLIANCES,
    draw_appliances,
    starts_per_slot,
)
from commonwatt.environment.loads.days import Days
from commonwatt.environment.loads.lighting import draw_lighting
from commonwatt.environment.loads.presence import active_chance, draw_active
from commonwatt.environment.timeline import Timeline

YEARS = 5
DAYS = Days(Timeline.starting("2019-01-01", "Europe/Rome", 60, 1).years(YEARS), 42, 12)
BY_NAME = {appliance.name: appliance for appliance in APPLIANCES}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize(
    ("away", "weekend", "percent"),
    [
        (12, False, [1, 41, 23, 62]),
        (12, True, [1, 42, 35, 53]),
        (0, False, [2, 69, 65, 89]),
        (0, True, [2, 65, 72, 89]),
    ],
)
def test_residents_are_active_as_often_as_published(away, weekend, percent, rng):
    active = draw_active(DAYS, active_chance(12, away, late_h=0), away, rng)

    on_these_days = (DAYS.weekday >= 5)[DAYS.day] == weekend
    found = [
        100 * active[on_these_days & (DAYS.clock // 6 == hour)].mean() / 12
        for hour in (3, 8, 11, 20)
    ]
    assert found == pytest.approx(percent, abs=3.5)


def runs_of(name, rng):
    owned = [BY_NAME[name]]
    chance = active_chance(3, 2, late_h=0)
    pace = 1.0 * (draw_active(DAYS, chance, 2, rng) > 0)
    rates = starts_per_slot(owned, 1 - (1 - chance).prod(axis=1), late_h=0)
    return draw_appliances(DAYS, owned, rates, pace, rng)


@pytest.mark.parametrize(
    ("name", "starts_a_year", "minutes"),
    [("television", 1464, 73), ("computer", 449, 300), ("oven", 220, 27)],
)
def test_an_appliance_starts_as_often_and_runs_as_long_as_published(
    name, starts_a_year, minutes, rng
):
    runs, _ = runs_of(name, rng)

    assert len(runs.on_minute) / YEARS == pytest.approx(starts_a_year, rel=0.12)
    assert np.mean(runs.off_minute - runs.on_minute) == pytest.approx(minutes, rel=0.03)
    assert (runs.on_minute[1:] >= runs.off_minute[:-1]).all()


def test_a_wash_draws_2056_w_for_21_minutes_and_otherwise_108(rng):
    drum, heater = runs_of("washing machine", rng)

    assert set(drum.power_w) == {108}
    assert set(drum.power_w + heater.power_w) == {2056}
    assert heater.off_minute - heater.on_minute == pytest.approx(21)


def test_bulbs_are_lit_only_while_somebody_is_active(rng):
    from_six_to_nine = ((DAYS.clock >= 18 * 6) & (DAYS.clock < 21 * 6)).astype(np.int64)

    runs = draw_lighting(DAYS, from_six_to_nine, 60.0, rng)

    assert len(runs.on_minute) > 1000
    assert from_six_to_nine[(runs.on_minute // 10).astype(int)].all()
    assert from_six_to_nine[((runs.off_minute - 1e-6) // 10).astype(int)].all()
    assert (runs.off_minute - runs.on_minute).max() <= 180
