import pickle

import pytest

import commonwatt
from commonwatt.config.overrides import parse_settings

STREET = """
[household_defaults]
load = { kwh = 1 }
battery = { kwh = 2, round_trip = 0.8 }

[[household]]
name = "a"

[[household]]
name = "St. b"
battery = { kwh = 5 }

[variants.alone]
sharing.rule = "none"

[variants.together]
household.a.battery.kwh = 3

[cross.price.cheap]
tariff.buy = 0.1

[cross.price.dear]
tariff.buy = 0.4
"""


def sizes(scenario):
    return [home.battery and home.battery.kwh for home in scenario.household]


def test_variants_are_crossed_with_every_axis_and_the_first_is_the_default(scenario):
    street = scenario(STREET)

    assert street.variants == [
        "alone-cheap",
        "alone-dear",
        "together-cheap",
        "together-dear",
    ]
    assert (street.variant, street.sharing.rule) == ("alone-cheap", "none")


def test_a_variant_starts_from_the_file_and_not_from_another_variant(scenario):
    dear = scenario(STREET).with_variant("together-dear")

    assert (dear.sharing.rule, dear.tariff.buy, sizes(dear)) == (
        "donation",
        0.4,
        [3, 5],
    )


def test_a_change_holds_in_every_variant(scenario):
    street = scenario(STREET, {"tariff.buy": 0.7})

    assert street.with_variant("together-dear").tariff.buy == 0.7


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"household_defaults.battery.kwh": 9}, [9, 5]),
        ({"household.*.battery.kwh": 9}, [9, 9]),
        ({'household."St. b".battery.kwh': 9}, [2, 9]),
        ({"household.a.battery": {}}, [None, 5]),
        ({"household.a": {}}, [5]),
        ({"household": [{"name": "c"}]}, [2]),
    ],
)
def test_entries_are_changed_by_name_and_removed_by_an_empty_table(
    scenario, changes, expected
):
    assert sizes(scenario(STREET, changes)) == expected


def test_one_way_of_saying_a_thing_displaces_the_others(scenario):
    changes = {
        "time.years": 2,
        "household.a.load.annual_kwh": 900,
        "household.a.battery.charge_efficiency": 0.5,
    }
    street = scenario(STREET, changes)

    assert street.time.steps is None
    assert street.household[0].load.kwh is None
    assert street.household[0].battery.efficiencies == pytest.approx((0.5, 0.8**0.5))


def test_a_mistake_in_a_variant_names_the_variant(scenario):
    street = scenario(STREET + "[variants.big]\nhousehold.a.battery.kwh = -1")

    with pytest.raises(
        commonwatt.InputError, match=r"\(variant big-cheap\): household.a"
    ):
        commonwatt.compare(street)


@pytest.mark.parametrize("name", ['"../up"', '"a/b"', '"report.html"', "ALONE"])
def test_a_variant_must_be_fit_to_name_a_folder(scenario, name):
    with pytest.raises(commonwatt.InputError, match="folder"):
        scenario(STREET + f"[variants.{name}]\nseed = 1")


def test_settings_are_toml_values_or_else_text():
    settings = ["a=none", "b=0.5", "c=[1, 2]", 'd="1"', "e={}", "f=x=y"]

    assert parse_settings(settings) == {
        "a": "none", "b": 0.5, "c": [1, 2], "d": "1", "e": {}, "f": "x=y",
    }  # fmt: skip


def test_a_scenario_and_its_errors_survive_a_trip_to_another_process(scenario):
    street = pickle.loads(pickle.dumps(scenario(STREET)))
    error = commonwatt.InputError("is wrong", "Mend it.", "street.toml", "seed")

    assert commonwatt.run(street.with_variant("alone-dear")).community[
        "bill"
    ] == pytest.approx(1.6)
    assert (
        str(pickle.loads(pickle.dumps(error))) == "street.toml: seed is wrong. Mend it."
    )
