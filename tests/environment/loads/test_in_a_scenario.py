"""What a scenario's country, weather and keys do to its synthetic loads."""

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.config.errors import InputError
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.environment.inputs.sources import InputCache

CACHE = (
    InputCache()
)  # It is shared, so these tests also show that it confuses no loads.


def inputs_of(zone="Europe/Madrid", site=None, count=30, home=None, **load):
    homes = {"name": "home", "count": count, "load": {"annual_kwh": 3000, **load}}
    scenario = {
        "format": 1,
        "time": {"start": "2023-01-01T00:00:00", "zone": zone, "years": 1},
        "site": site or {},
        "tariff": {"buy": 0.2, "sell": 0},
        "household": [homes | (home or {})],
    }
    return prepare(commonwatt.load(scenario), CACHE)


def loads_of(*arguments, **keys):
    inputs = inputs_of(*arguments, **keys)
    return pd.DataFrame(inputs.load_kwh.read(slice(None)), inputs.clock.timeline.times)


@pytest.mark.parametrize(
    ("zone", "site", "said"),
    [
        ("Europe/Madrid", {}, None),
        ("UTC", {"country": "PT"}, None),
        ("Europe/Paris", {}, "British habits, because none were fitted for France."),
        (
            "UTC",
            {},
            "British habits, because the time zone UTC is no country's. "
            "Set site.country.",
        ),
    ],
)
def test_a_run_says_when_homes_have_another_countrys_habits(zone, site, said):
    warnings = inputs_of(zone, site, count=2).warnings

    assert warnings == [f"Synthetic homes have {said}"] * bool(said)


def test_a_stated_country_wins_over_the_zone():
    place = {"latitude": 45, "longitude": 0}

    stated = loads_of("Europe/Rome", place | {"country": "ES"}, count=2).to_numpy()

    assert (stated == loads_of("Europe/Madrid", place, count=2).to_numpy()).all()
    assert (stated != loads_of("Europe/Rome", place, count=2).to_numpy()).any()


@pytest.mark.parametrize("country", ["Spain", "ESP", "es", "XX", "ES-XX", ""])
def test_an_unknown_country_is_refused_with_the_way_to_write_one(country):
    with pytest.raises(InputError, match=r'site\.country is .* such as "ES"'):
        inputs_of(site={"country": country})


@pytest.mark.parametrize(
    ("key", "months", "sign"), [("heating", (1, 2, 12), -1), ("cooling", (7, 8), 1)]
)
def test_only_the_homes_that_have_it_follow_the_days_of_a_weather_file(
    real_data, key, months, sign
):
    from pvlib.iotools import read_epw

    file = real_data / "weather/valencia.epw"
    air_c = read_epw(file)[0]["temp_air"].to_numpy().reshape(365, 24).mean(axis=1)

    def correlation(**keys):
        street_kwh = loads_of(site={"weather": str(file)}, count=60, **keys).sum(axis=1)
        daily_kwh = street_kwh.resample("D").sum()
        table = pd.DataFrame({"kwh": daily_kwh, "air": air_c})
        table -= table.groupby(table.index.month).transform("mean")
        return sign * table[table.index.month.isin(months)].corr().iloc[0, 1]

    assert correlation(**{key: True}) > 0.8
    assert correlation() > 0.5
    assert abs(correlation(heating=False, cooling=False)) < 0.3


def test_a_street_shares_its_cold_days_even_without_weather():
    daily_kwh = loads_of(heating=True)["2023-01":"2023-02"].resample("D").sum()

    halves = daily_kwh.iloc[:, :15].sum(axis=1), daily_kwh.iloc[:, 15:].sum(axis=1)

    assert np.corrcoef(*halves)[0, 1] > 0.5


def test_a_hot_site_has_a_heavier_summer_and_coordinates_find_its_climate():
    def august_kwh(site):
        return loads_of(site=site)["2023-08":"2023-08"].to_numpy().sum()

    hot_kwh = august_kwh({"climate": "valencia"})

    assert hot_kwh > 1.1 * august_kwh({"climate": "porto"})
    assert august_kwh({"latitude": 39.48, "longitude": -0.38}) == hot_kwh


def test_a_home_with_a_heat_pump_has_no_other_electric_heating_unless_stated():
    site, pump = {"climate": "valencia"}, {"heat_pump": {"annual_kwh": 5000, "kw": 3}}

    with_pump = loads_of(site=site, count=12, home=pump)

    assert with_pump.equals(loads_of(site=site, count=12, heating=False))
    assert not with_pump.equals(loads_of(site=site, count=12))
    assert not with_pump.equals(loads_of(site=site, count=12, home=pump, heating=True))


def test_heating_is_refused_for_a_building():
    with pytest.raises(InputError, match=r"load\.heating has no effect"):
        inputs_of(shape="bar", heating=True)


def test_a_homes_load_does_not_depend_on_its_neighbours():
    few_kwh = loads_of(count=3)

    CACHE.__init__()

    assert few_kwh.equals(loads_of(count=9).iloc[:, :3])
