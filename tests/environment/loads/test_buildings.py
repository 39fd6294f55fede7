from functools import cache
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from pvlib.solarposition import get_solarposition

from commonwatt.config.errors import InputError
from commonwatt.config.schema.series import Shape
from commonwatt.environment.loads.buildings import building_load_kwh
from commonwatt.environment.loads.days import Days
from commonwatt.environment.timeline import Timeline


@cache
def days_of(step=60, years=1, zone="Europe/Berlin", country=None):
    timeline = Timeline.starting("2019-01-01", zone, step, 1).years(years)
    return Days(timeline, country=country)


def building(shape, seed=0, **site):
    days, rng = days_of(**site), np.random.default_rng(seed)
    load_kwh = building_load_kwh(days, shape=shape, annual_kwh=80_000, rng=rng)
    return pd.Series(load_kwh, days.timeline.times)


def at(load_kwh, hour, weekdays=range(5), months=(1, 2)):
    times = load_kwh.index
    chosen = times.day_of_week.isin(weekdays) & times.month.isin(months)
    return load_kwh[chosen & (times.hour == hour)].median()


@pytest.mark.parametrize("shape", get_args(Shape)[1:])
def test_the_first_year_sums_to_the_annual_kwh_at_any_step_and_length(shape):
    longer_kwh = building(shape, step=12, years=2)[: 5 * 8760].to_numpy()

    assert longer_kwh.sum() == pytest.approx(80_000, rel=1e-12)
    np.testing.assert_allclose(
        longer_kwh.reshape(-1, 5).sum(axis=1), building(shape), atol=1e-8
    )


# These are hourly means of BDEW's winter days, in W for 1,000 kWh a year, as demandlib
# has them: a workday at 3:00, 11:00 and 19:00, and a Saturday and a Sunday at 11:00.
@pytest.mark.parametrize(
    ("shapes", "watts"),
    [
        (["office", "town_hall", "workshop"], [25, 466, 55, 55, 32]),
        (["shop"], [56, 217, 142, 221, 66]),
        (["bar", "sports_hall"], [32, 169, 247, 176, 148]),
        (["restaurant"], [40, 177, 193, 185, 251]),
        (["farm"], [57, 155, 233, 172, 159]),
    ],
)
def test_buildings_have_bdews_profiles(shapes, watts):
    for shape in shapes:
        load_w = sum(building(shape, seed) for seed in range(30)) * 1000 / 2400

        found = [at(load_w, hour) for hour in (3, 11, 19)]
        found += [at(load_w, 11, weekdays=[day]) for day in (5, 6)]

        assert found == pytest.approx(watts, rel=0.07)


def test_an_office_is_closed_on_the_holidays_of_its_country():
    # Thursday 25 April is a holiday in Italy, and not in Germany.
    italian, german = (
        building("office", country=country)["2019-04-25 11:00"]
        for country in ("IT", "DE")
    )

    assert italian < 0.2 * german


@pytest.mark.parametrize(
    ("zone", "closed", "term"),
    [("Europe/Berlin", (7, 8), (1, 2)), ("Pacific/Auckland", (1, 2), (7, 8))],
)
def test_a_school_closes_for_the_summer_of_its_hemisphere(zone, closed, term):
    load_kwh = building("school", zone=zone)

    assert at(load_kwh, 11, months=closed) < 0.1 * at(load_kwh, 11, months=term)


def test_a_shop_uses_more_in_a_hot_summer_and_a_farm_does_not():
    def hot_to_mild(shape):
        hot, mild = (building(shape, country=country) for country in ("ES", "GB"))
        return hot["2019-07"].sum() / mild["2019-07"].sum()

    assert hot_to_mild("shop") > 1.1
    assert hot_to_mild("farm") == pytest.approx(1, abs=0.01)


def test_two_buildings_of_a_kind_differ_modestly():
    ratio = building("shop", seed=1) / building("shop", seed=2)

    # Both have noise of 6% a day and 5% an hour: sqrt(2 x (36 + 25)) = 11%.
    assert np.log(ratio).std() == pytest.approx(0.11, abs=0.01)


def test_street_lamps_burn_from_dusk_to_dawn():
    load_kwh = building("street_lighting", step=15)
    middles = load_kwh.index[::7] + pd.Timedelta(minutes=7.5)
    elevation = get_solarposition(middles, 52.5, 13.4)["elevation"].to_numpy()

    assert (load_kwh[::7][elevation > 0] == 0).all()
    assert load_kwh[::7][elevation < -6].to_numpy() == pytest.approx(load_kwh.max())


def test_an_unknown_shape_is_refused_with_the_nearest_one():
    with pytest.raises(InputError, match='Did you mean "office"'):
        building("ofice")
