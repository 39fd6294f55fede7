"""Sizing assets in a year of 8,760 like hours. A kWh costs 0.20 and sells for 0.05."""

import pytest

import commonwatt
from commonwatt import InputError
from commonwatt.config import plugins

HILL = {"name": "hill", "wind": {"kw": 2, "kwh": 1, "cost_per_kw": 500}}


@pytest.fixture(autouse=True)
def _engine(monkeypatch):
    plugins.ASSETS.names()
    monkeypatch.setattr(plugins.ASSETS, "plugins", dict(plugins.ASSETS.plugins))

    @commonwatt.asset("engine", batched=True)
    class Engine(commonwatt.Asset):
        cylinders: int = 1

        def operate(self, view):
            return commonwatt.Flow(self.cylinders * 0.5, cost=self.cylinders * 0.05)


def street(home=(), **tables):
    return commonwatt.load(
        {
            "time": {"start": "2023-01-01", "zone": "UTC", "years": 1},
            "tariff": {"buy": 0.2, "sell": 0.05},
            "finance": {"discount_rate": 0} | tables.pop("finance", {}),
            "household": [{"name": "a", "load": {"kwh": 1.5}, **dict(home)}],
            "sizing": {"keep": "shared battery"} | tables.pop("sizing", {}),
            **tables,
        }
    )


def test_a_turbine_is_as_large_as_the_load_that_it_serves(tmp_path):
    grant = {"share": 0.1, "covers": ["wind"]}

    found = commonwatt.size(street(plant=[HILL], finance={"grant": grant}))

    # A kW costs 450 after the grant. It saves 876 up to 3 kW, and sells for 219 above.
    assert found.equipment[["equipment", "size", "unit"]].to_numpy().tolist() == [
        ["hill (wind)", 3, "kW"]
    ]
    assert found.chosen.community["npv"] == pytest.approx(3 * (876 - 450))
    assert found.break_evens["break_even_price"][0] == pytest.approx(
        876 / 0.9, abs=0.01
    )
    found.save(tmp_path)
    assert "build 3\N{NO-BREAK SPACE}kW of wind" in (
        tmp_path / "report.html"
    ).read_text("utf-8")
    again = commonwatt.run(commonwatt.load(tmp_path / "design.toml"))
    assert again.community["npv"] == pytest.approx(3 * (876 - 450))


def test_any_numeric_option_of_a_users_asset_is_chosen_from_its_list():
    home = {"assets": {"engine": {"cost": 100}}}
    sizing = {"assets": {"a": {"engine": {"cylinders": [1, 3, 5]}}}}

    found = commonwatt.size(street(home, sizing=sizing))

    assert list(found.equipment["settings"]) == ["cylinders = 3"]
    assert sorted(found.designs["npv"]) == pytest.approx([0, 338, 776, 1214])


def test_a_plant_keeps_its_turbine_when_its_pv_is_not_built():
    pv = {"kwh": 1, "kwp": 1, "cost": 9000}
    hill = {"name": "hill", "pv": pv, "wind": {"kw": 2, "kwh": 1}}

    found = commonwatt.size(street(plant=[hill]))

    assert list(found.equipment["size"]) == [0]
    assert found.chosen.community["npv"] == pytest.approx(1752)


def test_a_plant_on_the_feeder_stays_there_without_its_turbine():
    hill = HILL | {"wind": HILL["wind"] | {"cost_per_kw": 5000}}
    feeder = {"edges": [["grid", "a"], ["a", "hill"]]}

    found = commonwatt.size(street(plant=[hill], feeder=feeder))

    assert list(found.results.members["member"]) == ["a", "hill"]
    assert found.results.assets.empty


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"wnid": {"kw": 1}}, 'sizing.assets.hill names "wnid".*Did you mean "wind"'),
        ({"wind": {"hub": [10]}}, "sizing.assets.hill.wind.hub .*hub_m"),
        ({"wind": {"kw": [-1, 1]}}, "sizing.assets.hill.wind.kw "),
    ],
)
def test_a_value_that_the_asset_cannot_take_is_refused_before_the_search(
    asked, message
):
    with pytest.raises(InputError, match=message):
        commonwatt.size(street(plant=[HILL], sizing={"assets": {"hill": asked}}))


@pytest.mark.parametrize("key", ["*", "terrace"])
def test_a_misspelt_asset_is_refused_for_a_set_of_homes_too(key):
    home = {"group": "terrace", "wind": HILL["wind"]}
    sizing = {"assets": {key: {"wnid": {"kw": [1, 2]}}}}

    with pytest.raises(InputError, match=r'names "wnid".*Did you mean "wind"'):
        commonwatt.size(street(home, sizing=sizing))
