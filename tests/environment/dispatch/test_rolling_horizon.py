"""Optimal dispatch looks past midnight, and is never dearer than self-consumption."""

import numpy as np
import pytest

import commonwatt

SUNNY = [0] * 8 + [1, 2, 3, 3, 3, 3, 3, 2, 1] + [0] * 7


@pytest.fixture
def run(scenario):
    def run(home, tariff, steps, dispatch="optimal", **more):
        battery = {"kwh": 4, "round_trip": 1, **home.get("battery", {})}
        household = {"name": "a", **home, "battery": battery | {"dispatch": dispatch}}
        time = {"start": "2023-06-28", "zone": "UTC", "steps": steps}
        changes = {"time": time, "tariff": tariff, "household": [household], **more}
        return commonwatt.run(scenario("", changes))

    return run


def one_need(hour, steps):
    """4 kWh of sun at the first noon, and 4 kWh of load in that hour."""
    return {
        "load": {"kwh": 4 * np.eye(steps)[hour]},
        "pv": {"kwh": 4 * np.eye(steps)[12]},
    }


@pytest.mark.parametrize("hour", [30, 54, 130])
def test_the_charge_is_kept_for_a_need_on_a_later_day(run, hour):
    results = run(one_need(hour, 144), {"buy": 0.32, "sell": 0.06}, 144)

    assert results.community["bill"] == pytest.approx(0, abs=1e-7)


def test_a_day_planned_on_its_own_sells_what_the_next_would_need(run):
    alone = {"name": "optimal", "look_ahead_days": 0}

    results = run(one_need(30, 48), {"buy": 0.32, "sell": 0.06}, 48, alone)

    assert results.community["bill"] == pytest.approx(4 * 0.32 - 4 * 0.06)


def test_it_buys_before_midnight_for_a_dear_morning(run):
    buy = np.where(np.arange(96) == 23, 0.1, 0.3)
    home = {"load": {"kwh": 4 * np.eye(96)[30]}}

    results = run(home, {"buy": buy, "sell": 0}, 96)

    assert results.community["bill"] == pytest.approx(0.4)


def test_on_a_tie_it_acts_as_self_consumption_does(run):
    home = {
        "load": {"kwh": 0.5},
        "pv": {"kwh": SUNNY * 3},
        "battery": {"round_trip": 0.81},
    }

    optimal, simple = (
        run(home, {"buy": 0.2, "sell": 0}, 72, dispatch).flows
        for dispatch in ("optimal", "self_consumption")
    )

    for column in ("to_storage_kwh", "from_storage_kwh"):
        np.testing.assert_allclose(optimal[column], simple[column], atol=1e-6)


TERMS = [
    {},
    {"export_limit_kw": 1},
    {"import_limit_kw": 2},
    {"charges": {"peak": {"per_kw_peak": 9}}},
    {"net_metering": "day"},
    {"net_metering": "month", "exchange_ratio": 0.8},
    {"credit_cap": ["energy"]},
    {"vat": 0.23, "vat_tiers": [{"up_to_kwh": 200, "rate": 0.06}]},
]


@pytest.mark.parametrize("seed", range(16))
def test_with_exact_forecasts_it_is_never_dearer_than_self_consumption(run, seed):
    rng, steps = np.random.default_rng(seed), 144
    sun = np.tile(SUNNY, 6) * rng.choice([0, 0.3, 2], 6).repeat(24)
    home = {
        "load": {"kwh": rng.uniform(0, 2, steps) * (rng.random(steps) < rng.random())},
        "pv": {"kwh": sun},
        "battery": {
            "kwh": rng.uniform(2, 30),
            "kw": rng.uniform(1, 5),
            "round_trip": rng.choice([0.8, 1]),
            "soc_start": rng.random(),
        },
    }
    buy = rng.uniform(0.05, 0.4, 6).repeat(24) + rng.choice([0, 0.1]) * rng.random(
        steps
    )
    tariff = {"buy": buy, "sell": buy * rng.uniform(-0.1, 0.9), **TERMS[seed % 8]}
    if "net_metering" in tariff:  # at prices that vary, it takes seconds a day
        tariff |= {"buy": 0.25, "sell": 0.05}
    netted = {"time.step": "30min", "sharing.settlement": "1h"} if seed >= 24 else {}

    optimal, simple = (
        run(home, tariff, steps, dispatch, **netted).community["saving"]
        for dispatch in ("optimal", "self_consumption")
    )

    assert optimal >= simple - 1e-5


def test_a_members_battery_counts_on_its_fixed_share_of_the_plants(run):
    home = {"load": {"kwh": [0, 2, 2]}}
    roof = {"name": "roof", "pv": {"kwh": [0, 3, 0]}}
    tariff = {"buy": [0.1, 0.3, 0.3], "sell": 0}
    sharing = {"rule": "coefficients", "pool": "plants", "unused": "member"}

    member = run(home, tariff, 3, plant=[roof], sharing=sharing).members.iloc[0]

    # The plant covers the second hour and 1 kWh of the third. Alone, it buys all 4.
    assert member["bill"] == pytest.approx(0.1)
    assert member["alone_bill"] == pytest.approx(0.4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scheme", ["spain", "germany-grid"])
def test_with_fixed_shares_a_members_plan_is_never_dearer(run, scheme, seed):
    rng = np.random.default_rng(seed)
    home = {
        "load": {"kwh": rng.uniform(0, 1.5, 72)},
        "pv": {"kwh": np.tile(SUNNY, 3) * rng.choice([0, 0.3])},
        "battery": {"round_trip": 0.85},
    }
    roof = {"name": "roof", "pv": {"kwh": np.tile(SUNNY, 3) * rng.uniform(0.3, 3)}}
    law = {"scheme": scheme, "plant": [roof]}

    optimal, simple = (
        run(home, {"buy": 0.1, "sell": 0.05}, 72, dispatch, **law).community["saving"]
        for dispatch in ("optimal", "self_consumption")
    )

    assert optimal >= simple - 1e-5


@pytest.mark.parametrize("seed", range(3))
def test_the_members_order_changes_no_plan_of_a_community_battery(scenario, seed):
    rng = np.random.default_rng(seed)
    homes = [
        {
            "name": name,
            "load": {"kwh": rng.uniform(0, 2, 72).round(2)},
            "pv": {"kwh": np.tile(SUNNY, 3) * rng.uniform(0, 2)},
        }
        for name in "abcd"
    ]

    def bills(household):
        changes = {
            "time": {"start": "2023-06-01", "steps": 72},
            "tariff": {"buy": 0.22, "sell": 0.3},  # many plans cost the same
            "household": household,
            "battery": [{"name": "store", "kwh": 2, "kw": 3, "dispatch": "optimal"}],
        }
        return commonwatt.run(scenario("", changes)).members.set_index("member")["bill"]

    assert bills(homes[::-1]).to_dict() == pytest.approx(bills(homes).to_dict())
