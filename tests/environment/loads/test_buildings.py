import numpy as np
import pandas as pd
import pytest

from commonwatt.config.errors import InputError
from commonwatt.environment.loads.buildings import building_load_kwh
from commonwatt.environment.loads.days import Days
from commonwatt.environment.timeline import Timeline


def building(shape, *, step=60, years=1, latitude=42, seed=0):
    timeline = Timeline.starting("2019-01-01", "Europe/Rome", step, 1).years(years)
    days, rng = Days(timeline, latitude, 12), np.random.default_rng(seed)
    load_kwh = building_load_kwh(days, shape=shape, annual_kwh=80_000, rng=rng)
    return pd.Series(load_kwh, timeline.times)


def at(load_kwh, hour, weekdays=range(5), months=(4, 5, 6)):
    times = load_kwh.index
    chosen = times.day_of_week.isin(weekdays) & times.month.isin(months)
    return load_kwh[chosen & (times.hour == hour)].mean()


@pytest.mark.parametrize("shape", ["office", "school", "shop"])
def test_the_first_year_sums_to_the_annual_kwh_at_any_step_and_length(shape):
    longer_kwh = building(shape, step=12, years=2)[: 5 * 8760].to_numpy()

    assert longer_kwh.sum() == pytest.approx(80_000, rel=1e-12)
    np.testing.assert_allclose(longer_kwh.reshape(-1, 5).sum(axis=1), building(shape))


@pytest.mark.parametrize(
    ("shape", "base", "saturday"),
    [("office", 0.3, 0.3), ("school", 0.2, 0.2), ("shop", 0.35, 1)],
)
def test_a_closed_building_draws_its_base_load(shape, base, saturday):
    load_kwh = building(shape)

    night, sunday = at(load_kwh, 3), at(load_kwh, 12, weekdays=[6])
    found = np.array([night, sunday, at(load_kwh, 12, weekdays=[5])])

    assert found / at(load_kwh, 12) == pytest.approx([base, base, saturday], rel=0.08)


@pytest.mark.parametrize("months", [(1, 2), (6, 7)])
def test_an_office_opens_by_the_wall_clock_in_winter_and_summer(months):
    load_kwh = building("office")

    # Half way up the ramp from 0.3 to 1, and darkness adds a little.
    ramp = at(load_kwh, 7, months=months) / at(load_kwh, 12, months=months)

    assert 0.62 < ramp < 0.73


@pytest.mark.parametrize(
    ("latitude", "closed", "term"), [(42, (7, 8), (1, 2)), (-34, (1, 2), (7, 8))]
)
def test_a_school_closes_for_the_summer_of_its_hemisphere(latitude, closed, term):
    load_kwh = building("school", latitude=latitude)

    ratio = at(load_kwh, 12, months=closed) / at(load_kwh, 12, months=term)

    assert ratio == pytest.approx(0.2, rel=0.08)


def test_two_buildings_of_a_kind_differ_modestly():
    ratio = building("shop", seed=1) / building("shop", seed=2)

    # Both have noise of 6% a day and 5% an hour: sqrt(2 x (36 + 25)) = 11%.
    assert np.log(ratio).std() == pytest.approx(0.11, abs=0.01)


def test_an_unknown_shape_is_refused_with_the_nearest_one():
    with pytest.raises(InputError, match='Did you mean "office"'):
        building("ofice")
