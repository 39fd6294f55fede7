"""What the national schemes make of wind and of fossil generation, in two hours."""

import pytest

import commonwatt
from commonwatt import InputError
from commonwatt.config import plugins
from commonwatt.config.schema.scenario import participants_of

# Its fuel is cheaper than the export price, so it runs in full.
DIESEL = {"kw": 4, "fuel_per_kwh": 0.01}
VALORISATION = 0.01057


def street(scheme, *plants, home=(), **tables):
    return commonwatt.load(
        {
            "scheme": scheme,
            "time": {"start": "2026-06-01T10:00", "zone": "Europe/Rome", "steps": 2},
            "tariff": {"buy": 0.2, "sell": 0.05},
            "household": [{"name": "a", "load": {"kwh": 5}, **dict(home)}],
            "plant": [{"name": f"p{n}", **keys} for n, keys in enumerate(plants)],
            **tables,
        }
    )


def incentives(*plants, **tables):
    results = commonwatt.run(street("italy", *plants, **tables))
    return results.summary["account"]["incentives"]


@pytest.mark.parametrize(
    ("keys", "premium"),
    [
        ({"kw": 200}, 0.12),
        ({"kw": 201}, 0.11),
        ({"kw": 1001}, 0),
        ({"kw": 20, "existing": True}, 0),
        ({"kw": 20, "existing": True, "eligible": True}, 0.12),
    ],
)
def test_in_italy_a_turbine_earns_the_premium_of_its_size(keys, premium):
    paid = incentives({"wind": {"kwh": 3, **keys}})

    assert paid == pytest.approx(6 * (premium + VALORISATION))


def test_in_italy_the_northern_bonus_is_for_pv_and_each_kind_is_its_own_plant():
    plant = {"pv": {"kwp": 150, "kwh": 1}, "wind": {"kw": 150, "kwh": 3}}

    paid = incentives(plant, site={"region": "Lombardia"})

    assert paid == pytest.approx(2 * 0.13 + 6 * 0.12 + 8 * VALORISATION)


def test_in_italy_a_grant_above_two_fifths_costs_a_turbine_its_premium():
    plant = {"wind": {"kw": 20, "kwh": 3, "cost": 1000}}

    paid = incentives(plant, finance={"grant": {"share": 0.5}})

    assert paid == pytest.approx(6 * VALORISATION)


@pytest.mark.parametrize(("generates", "kwh"), [(None, 6), ("renewable", 10)])
def test_in_italy_fossil_energy_earns_nothing_and_displaces_no_premium(generates, kwh):
    generator = {"generator": DIESEL | {"generates": generates}}

    paid = incentives(generator, {"pv": {"kwp": 5, "kwh": 3}})

    assert paid == pytest.approx(kwh * (0.12 + VALORISATION))


@pytest.mark.parametrize(
    ("plant", "unused"),
    [
        ({"wind": {"kw": 40, "kwh": 1}}, "member"),
        ({"wind": {"kw": 41, "kwh": 1}}, "giver"),
        ({"generator": DIESEL}, "giver"),
    ],
)
def test_spain_compensates_only_renewables_of_up_to_100_kw(plant, unused):
    results = commonwatt.run(street("spain", {"pv": {"kwp": 60, "kwh": 1}}, plant))

    tariff = participants_of(results.scenario).members[0].tariffs["community"]
    assert results.scenario.sharing.unused == unused
    assert bool(tariff.credit_cap) == (unused == "member")


@pytest.mark.parametrize(("fuel", "imported_kwh"), [(0.01, 2), (0.1, 10)])
def test_in_spain_a_generator_serves_members_only_by_their_coefficients(
    fuel, imported_kwh
):
    plant = {"generator": DIESEL | {"fuel_per_kwh": fuel}}

    results = commonwatt.run(street("spain", plant))

    assert results.community["grid_import_kwh"] == pytest.approx(imported_kwh)


@pytest.mark.parametrize(
    ("first", "second", "shared_kwh"),
    [("donation", "coefficients", [4, 0]), ("coefficients", "donation", [0, 4])],
)
def test_a_generators_offer_follows_a_rule_that_is_changed_during_the_run(
    first, second, shared_kwh
):
    plant = {"generator": DIESEL | {"fuel_per_kwh": 0.1}}
    model = commonwatt.Community(street("spain", plant, sharing={"rule": first}))

    model.step()
    model.aggregator.rule = second
    model.step()

    assert list(model.results().intervals["shared_in_kwh"]) == shared_kwh


@pytest.mark.parametrize(
    ("scheme", "plant", "message"),
    [
        ("portugal", {"generator": DIESEL}, "plant.p0.generator is fossil"),
        ("spain", {"assets": {"mill": {}}}, "plant.p0.mill.generates is missing"),
        ("spain", {"assets": {"mill": {"generates": "renewable"}}}, "mill has no size"),
        (
            "italy",
            {"pv": {"kwh": 1}, "generator": DIESEL},
            "plant.p0.generator.output_kwh_per_year is missing",
        ),
    ],
)
def test_a_scheme_names_the_fact_that_it_lacks(monkeypatch, scheme, plant, message):
    plugins.ASSETS.names()
    monkeypatch.setattr(plugins.ASSETS, "plugins", dict(plugins.ASSETS.plugins))
    commonwatt.asset("mill")(type("Mill", (commonwatt.Asset,), {}))
    time = {"start": "2026-06-01", "zone": "Europe/Lisbon", "step": "15min", "steps": 4}

    with pytest.raises(InputError, match=message):
        commonwatt.run(street(scheme, plant, time=time))


@pytest.mark.parametrize(
    ("changes", "yearly_kwh"),
    [
        ({"kw": 8}, 16_000),
        ({"kw": 0}, 8000),
        ({"output_kwh_per_year": 9000, "kw": 8}, 9000),
    ],
)
def test_an_assets_expected_output_follows_a_new_size(changes, yearly_kwh):
    stated = street("italy", {"generator": DIESEL | {"output_kwh_per_year": 8000}})

    changed = stated.with_changes(
        {f"plant.p0.generator.{key}": value for key, value in changes.items()}
    )

    assert changed.plant[0].generator.output_kwh_per_year == yearly_kwh


@pytest.mark.parametrize("keys", [("kw", "kwh"), ("kwh", "kw")])
def test_an_output_that_is_set_with_a_size_belongs_to_it_in_either_order(keys):
    stated = street("italy", {"wind": {"kw": 2, "kwh": 1}})

    changed = stated.with_changes({f"plant.p0.wind.{key}": 4 for key in keys})

    assert commonwatt.run(changed).community["generation_kwh"] == pytest.approx(8)


def test_a_homes_wind_output_follows_a_new_size_in_the_defaults():
    stated = street(
        "italy", home={"wind": {"kwh": 1}}, household_defaults={"wind": {"kw": 2}}
    )

    changed = stated.with_changes({"household_defaults.wind.kw": 6})

    assert commonwatt.run(changed).community["generation_kwh"] == pytest.approx(2 * 3)
