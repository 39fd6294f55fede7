"""Schemes, limits and batteries that meet in one scenario."""

import pytest

import commonwatt

TWO_DAYS = {
    "time": {"start": "2023-06-01T00:00:00", "steps": 48},
    "tariff.buy": ([0.1] * 12 + [0.3] * 12) * 2,
}
PERCENTILES = {"name": "percentiles", "discharge_above": [75] * 4}


def home(kwh, name="a", **keys):
    return {"name": name, "load": {"kwh": kwh}, **keys}


def plant(kwh, **keys):
    return [{"name": "roof", "pv": {"kwh": kwh}, **keys}]


def store(dispatch):
    return [{"name": "store", "kwh": 10, "round_trip": 1, "dispatch": dispatch}]


@pytest.fixture
def run(scenario):
    return lambda changes: commonwatt.run(scenario("", changes))


@pytest.mark.parametrize("dispatch", [PERCENTILES, "optimal"])
@pytest.mark.parametrize("where", ["home", "community", "home behind one meter"])
def test_off_the_grid_a_battery_has_nothing_to_charge_from(run, dispatch, where):
    own = home(1, battery={"kwh": 10, "dispatch": dispatch})
    changes = {
        "home": {"scheme": "off-grid", "household": [own]},
        "community": {
            "scheme": "off-grid",
            "household": [home(1)],
            "battery": store(dispatch),
        },
        "home behind one meter": {
            "sharing.one_meter": {"connected": False},
            "household": [own],
        },
    }[where]

    community = run(TWO_DAYS | changes).community

    assert community["from_storage_kwh"] == pytest.approx(0)
    assert community["unserved_kwh"] == pytest.approx(48)


def test_grid_charging_takes_only_what_the_load_leaves_of_the_limit(run):
    own = home(1, battery={"kwh": 10, "round_trip": 1, "dispatch": PERCENTILES})

    results = run(TWO_DAYS | {"tariff.import_limit_kw": 1.25, "household": [own]})

    assert results.community["unserved_kwh"] == pytest.approx(0)
    assert results.community["to_storage_kwh"] == pytest.approx(12 * 0.25)


@pytest.mark.parametrize(
    "terms",
    [
        {"tariff.charges.demand": {"per_kw_peak": 30}},
        {"scheme": "italy-2020"},
    ],
)
def test_a_community_battery_keeps_off_a_grid_whose_terms_it_cannot_see(run, terms):
    changes = {"household": [home(1)], "battery": store(PERCENTILES)}

    results = run(TWO_DAYS | terms | changes)

    assert results.community["saving"] == pytest.approx(0)
    assert any("does not charge from the grid" in text for text in results.warnings)


def test_virtual_sharing_passes_the_plants_export_limit(run):
    roof = plant(10, tariff={"export_limit_kw": 2})

    results = run({"scheme": "italy-2020", "household": [home(8)], "plant": roof})

    assert results.community["curtailed_kwh"] == pytest.approx(2 * 8)
    assert results.account["incentives"] == pytest.approx(2 * 2 * 0.118)


def test_a_community_battery_plans_on_what_passes_the_limit(run):
    changes = {"household": [home([0, 8])], "battery": store("optimal")}
    roof = plant([10, 0], tariff={"export_limit_kw": 2})

    results = run({"scheme": "italy-2020", "plant": roof} | changes)

    assert results.community["grid_import_kwh"] == pytest.approx(8 - 2)


def test_one_meter_never_imports_and_exports_at_once(run):
    sharing = {"rule": "coefficients", "one_meter": {"connected": False}}
    homes = [home(0), home(10, "b")]

    results = run({"sharing": sharing, "household": homes, "plant": plant(10)})

    assert results.community["unserved_kwh"] == pytest.approx(0)
    assert results.community["curtailed_kwh"] == pytest.approx(0)


def test_the_baselines_preset_keeps_the_stated_power(run):
    def baseline_bill(kw):
        changes = {"scheme": "france", "tariff.contracted_kw": kw}
        return run(changes | {"household": [home(1)]}).community["baseline_bill"]

    per_kw_year = 10.11 * 1.2193 * 1.2  # with the CTA and VAT

    assert baseline_bill(9) - baseline_bill(6) == pytest.approx(
        3 * per_kw_year * 2 / (366 * 24)
    )


def test_a_new_rate_leaves_a_presets_charge_on_shared_energy(run):
    changes = {"scheme": "portugal", "tariff.charges.network.per_kwh": 0.02}

    bills = run(changes | {"household": [home(5)], "plant": plant(1)}).bills("a")

    assert bills.query("line == 'network'")["amount"].sum() == pytest.approx(2 * 0.02)


def test_a_change_of_scheme_keeps_the_rate_of_a_charge_that_both_have(scenario_file):
    head = scenario_file().read_text().replace("\n", '\nscheme = "austria-local"\n', 1)
    text = 'charges.grid_fee.per_kwh = 0.09\n[[household]]\nname = "a"\nload.kwh = 1'
    file = scenario_file(text, head=head)

    changed = commonwatt.load(file, changes={"scheme": "austria-regional"})

    assert changed.tariff.charges["grid_fee"].per_kwh == 0.09


def test_a_change_of_scheme_leaves_none_of_the_old_incentives(scenario_file):
    head = scenario_file().read_text().replace("\n", '\nscheme = "italy"\n', 1)
    text = '[account]\nincentives.premium.bonus = 0.01\n[[household]]\nname = "a"\n'
    file = scenario_file(text + "load.kwh = 1", head=head)

    results = commonwatt.run(commonwatt.load(file, changes={"scheme": "spain"}))

    assert results.account["incentives"] == 0


def test_a_battery_that_cycles_within_a_settlement_is_not_own_use(run):
    changes = {
        "time": {"step": "15min", "steps": 4},
        "sharing.settlement": "1h",
        "tariff": {"buy": [0.1, 0.1, 0.4, 0.4], "sell": [0.05, 0.05, 0.35, 0.35]},
        "household": [home(0, battery={"kwh": 2, "dispatch": "optimal"})],
    }

    assert run(changes).community["self_consumed_kwh"] == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"sharing": {"rule": "coefficients", "unused": "member", "virtual": True}},
            "already sells unused shares",
        ),
        ({"sharing.one_meter.sell_all": True}, "cannot go with sell_all"),
        (
            {
                "finance.grant.share": 0.5,
                "account.loan": {"share": 0.6, "rate": 0, "years": 2},
            },
            "sum to more than 1",
        ),
    ],
)
def test_settings_that_would_count_money_twice_are_refused(scenario, changes, message):
    with pytest.raises(commonwatt.InputError, match=message):
        scenario("", {"household": [home(1)], "plant": plant(1)} | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tariff.buy": 30}, "buy price averages 30 EUR per kWh"),
        ({"scheme": "spain"}, "PV that is to be shared as a"),
        ({"household.a.battery.charges_from": "allocation"}, "only its member's"),
        ({"tariff.sell_all": True}, "is not shared"),
        ({"scheme": "italy-2020", "sharing.price": 0.1}, "on top of the retail bill"),
    ],
)
def test_settings_that_do_less_than_they_seem_are_named(scenario, changes, message):
    text = '[[household]]\nname = "a"\nload.kwh = 1\npv.kwh = 2\nbattery.kwh = 1'

    def is_named(changes):
        warnings = commonwatt.run(scenario(text, changes)).warnings
        return any(message in warning for warning in warnings)

    assert is_named(changes)
    assert not is_named({})


def test_a_meter_sees_overflow_but_nothing_that_is_cut_off(members):
    own = home(0, battery={"kwh": 3, "round_trip": 1, "charges_from": "overflow"})
    roof = plant([10, 0], tariff={"export_limit_kw": 2})
    cut_off = home([0, 4], "b", tariff={"import_limit_kw": 1})

    table = members("", {"household": [own, cut_off], "plant": roof})

    assert list(table["metered_import_kwh"]) == pytest.approx([3, 1, 0])
    assert table["metered_export_kwh"]["roof"] == pytest.approx(3 + 2)


def test_a_community_battery_plans_under_a_law_of_coefficients(run):
    changes = {"household": [home([2, 6])], "battery": store("optimal")}

    results = run({"scheme": "germany-building", "plant": plant([8, 0])} | changes)

    assert results.community["from_storage_kwh"] == pytest.approx(6)
    assert results.community["grid_import_kwh"] == pytest.approx(0)


def test_off_the_grid_joining_gains_what_would_be_unserved_alone(members):
    table = members(
        "", {"scheme": "off-grid", "household": [home(4)], "plant": plant(3)}
    )

    assert table["joining_gain"]["a"] == pytest.approx(2 * 3 * 0.2)
