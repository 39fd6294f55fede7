"""Grid energy stays grid energy in a battery, and what is missed is not served."""

import numpy as np
import pytest

import commonwatt

RATIOS = ["self_sufficiency", "self_consumption", "battery_use", "self_sufficient_time"]
HOME = """
[[household]]
name = "a"
load = { kwh = [0, 1, 3] }
pv = { kwh = [1, 1, 0] }
"""
# The battery fills in the first hour, with 1 kWh of sun and 3 from the grid.
BATTERY = {"kwh": 4, "kw": 4, "round_trip": 1, "dispatch": "optimal"}
CHEAP_THEN_DEAR = {
    "time.steps": 3,
    "tariff": {"buy": [0.1, 0.3, 0.5], "sell": [0.05, 0.05, 0.4]},
}


@pytest.mark.parametrize(
    "battery",
    [{"household.a.battery": BATTERY}, {"battery": [{"name": "store", **BATTERY}]}],
    ids=["own", "community"],
)
def test_a_battery_gives_out_the_mix_that_it_holds(scenario, battery):
    results = commonwatt.run(scenario(HOME, CHEAP_THEN_DEAR | battery))

    # It gives the load 3 kWh, a quarter of them sun, and exports the fourth.
    for figures in (results.community, results.members.iloc[0], results.months.iloc[0]):
        assert figures["grid_import_kwh"] == pytest.approx(3)
        assert [figures[name] for name in RATIOS] == pytest.approx(
            [(1 + 0.75) / 4, 1 - 0.25 / 2, 3 / 4, 2 / 3]
        )


def test_a_home_without_generation_is_never_self_sufficient(scenario):
    changes = {
        "time": {"start": "2023-01-31", "steps": 72},
        "tariff.buy.pattern.hours": [0.2] * 18 + [0.35] * 4 + [0.1] * 2,
        "tariff.sell.pattern.hours": [0.1] * 18 + [0.25] * 4 + [0.05] * 2,
        "household.a.load.kwh": 0.3,
        "household.a.pv": {},
        "household.a.battery": {"kwh": 10, "kw": 5, "dispatch": "optimal"},
        "household.a.vehicle": {"daily_kwh": 5, "control": "vehicle_to_home"},
    }

    results = commonwatt.run(scenario(HOME, changes))

    assert results.community["grid_export_kwh"] > 10
    for table in (results.members, results.months, results.years, results.groups):
        np.testing.assert_allclose(table["self_sufficiency"], 0, atol=1e-9)
    assert results.community["self_sufficiency"] == pytest.approx(0, abs=1e-9)
    assert results.community["self_sufficient_h"] == 0


def test_grid_energy_from_a_neighbours_battery_is_still_grid_energy(scenario):
    changes = CHEAP_THEN_DEAR | {
        "household": [
            {"name": "a", "load": {"kwh": 0}, "pv": {"kwh": [1, 0, 0]}},
            {"name": "b", "load": {"kwh": [0, 0, 2]}},
        ],
        "household.a.battery": BATTERY,
    }

    results = commonwatt.run(scenario("", changes))

    b = results.members.iloc[1]
    assert (b["grid_import_kwh"], b["self_sufficiency"]) == pytest.approx((0, 0.25))
    assert results.community["self_sufficiency"] == pytest.approx(0.25)
    assert results.community["self_consumption"] == pytest.approx(0.5)


def test_an_allocation_that_is_exported_is_not_the_members_own_generation(members):
    changes = {
        "sharing": {"rule": "coefficients", "unused": "member"},
        "household": [{"name": "a", "load": {"kwh": 1}, "pv": {"kwh": 2}}],
        "plant": [{"name": "roof", "pv": {"kwh": 5}}],
    }

    table = members("", changes)

    assert table["self_consumption"]["a"] == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(5))
def test_no_more_of_the_load_is_self_supplied_than_was_generated(scenario, seed):
    rng = np.random.default_rng(seed)
    buy = rng.uniform(0.05, 0.5, 48)
    homes = [
        {
            "name": name,
            "load": {"kwh": rng.uniform(0, 1, 48).tolist()},
            "pv": {"kwh": (rng.uniform(0, 1, 48) ** 6).tolist()},
            "battery": {"kwh": 5, "kw": 3, "dispatch": "optimal"},
        }
        for name in "ab"
    ]
    tariff = {"buy": buy.tolist(), "sell": (0.8 * buy).tolist()}
    street = scenario("", {"time.steps": 48, "tariff": tariff, "household": homes})

    totals = commonwatt.run(street).community

    own_kwh = totals["self_sufficiency"] * totals["load_kwh"]
    kept_kwh = totals["self_consumption"] * totals["generation_kwh"]
    assert totals["grid_import_kwh"] > totals["load_kwh"]
    assert totals["self_consumed_kwh"] - 1e-9 <= own_kwh <= kept_kwh + 1e-9


@pytest.mark.parametrize(
    ("device", "missed_kwh"),
    [
        # Of 3 kWh of heat an hour it makes 1.5, and the rest would take 0.5 kWh.
        ({"heat_pump": {"heat_kwh": 3, "cop": 3, "kw": 0.5, "store_kwh": 0}}, 12),
        ({"water_heater": {"heat_kwh": 1, "kw": 0.5, "store_kwh": 0}}, 12),
        (
            {
                "vehicle": {
                    "daily_kwh": 9,
                    "kw": 1,
                    "arrival": "18:00",
                    "departure": "22:00",
                    "spread": 0,
                    "spread_h": 0,
                }
            },
            5,
        ),
    ],
)
def test_what_a_device_misses_counts_as_unserved(members, device, missed_kwh):
    home = {"name": "a", "load": {"kwh": 0}, "pv": {"kwh": 1, "existing": True}}

    a = members("", {"time.steps": 24, "household": [home | device]}).loc["a"]

    assert a["unserved_kwh"] == pytest.approx(missed_kwh)
    assert a["saving"] == pytest.approx(-0.2 * missed_kwh)
    assert a["joining_gain"] == pytest.approx(0)
    assert a["load_kwh"] == pytest.approx(a["self_consumed_kwh"] + missed_kwh)
    assert a["self_sufficiency"] == pytest.approx(1 - missed_kwh / a["load_kwh"])
