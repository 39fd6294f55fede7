"""What must hold in any community, tried on random ones and on measured homes."""

import numpy as np
import pandas as pd
import pytest

import commonwatt

STEPS = 60  # from 22:00 on 30 June, so that a month ends within the run
SUPPLY = ["generation", "shared_in", "from_storage", "grid_import", "unserved"]
USE = ["load", "shared_out", "sold", "to_storage", "grid_export", "curtailed"]


def random_community(seed):
    rng = np.random.default_rng(seed)

    def energy(most):
        return {"kwh": rng.uniform(0, most, STEPS) * (rng.random(STEPS) < 0.7)}

    def tariff():
        # Few distinct prices, so that ties are common.
        return {
            "buy": rng.choice([0.1, 0.2, 0.3], STEPS),
            "sell": rng.choice([-0.02, 0.05, 0.1], STEPS),
        }

    def battery():
        return {
            "kwh": rng.uniform(0, 5),
            "kw": rng.uniform(1, 9),
            "round_trip": rng.uniform(0.6, 1),
            "soc_min": rng.uniform(0, 0.2),
            "soc_max": rng.uniform(0.8, 1),
        }

    def entries(kind, count, **keys):
        return [
            {"name": f"{kind}{n}", **{key: make() for key, make in keys.items()}}
            for n in range(count)
        ]

    home = {"load": lambda: energy(2), "tariff": tariff}
    return {
        "time": {"start": "2023-06-30T22:00", "step": "15min", "steps": STEPS},
        "household": entries("flat", rng.integers(0, 4), **home)
        + entries(
            "house", rng.integers(1, 5), **home, pv=lambda: energy(4), battery=battery
        ),
        "plant": entries(
            "roof", rng.integers(0, 3), pv=lambda: energy(5), tariff=tariff
        ),
        "battery": [
            {"name": f"store{n}", **battery()} for n in range(rng.integers(0, 3))
        ],
        "tertiary": entries(
            "shop", rng.integers(0, 4), **home, profit_factor=rng.random
        ),
    }


def assert_energy_balances(flows):
    def total(columns):
        return flows[[f"{column}_kwh" for column in columns]].sum(axis=1)

    np.testing.assert_allclose(total(SUPPLY), total(USE), rtol=1e-9, atol=1e-12)
    assert flows.filter(like="_kwh").min().min() >= 0
    by_time = flows.groupby("time")[
        ["shared_in_kwh", "shared_out_kwh", "sold_kwh"]
    ].sum()
    given_kwh = by_time["shared_out_kwh"] + by_time["sold_kwh"]
    np.testing.assert_allclose(
        by_time["shared_in_kwh"], given_kwh, rtol=1e-9, atol=1e-12
    )


@pytest.mark.parametrize("seed", range(12))
def test_energy_and_money_are_conserved(scenario, seed):
    tables = random_community(seed)

    results = commonwatt.run(scenario("", tables))

    assert_energy_balances(results.flows)
    paid_to_grid = 0
    for entry in tables["household"] + tables["plant"] + tables["tertiary"]:
        flows = results.flows[results.flows["member"] == entry["name"]]
        paid_to_grid += flows["grid_import_kwh"] @ entry["tariff"]["buy"]
        paid_to_grid -= flows["grid_export_kwh"] @ entry["tariff"]["sell"]
    assert results.members["bill"].sum() == pytest.approx(paid_to_grid, rel=1e-9)
    assert results.summary["account"]["balance"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_batteries_keep_their_limits_and_account_for_their_charge(scenario, seed):
    model = commonwatt.Community(scenario("", random_community(seed)))
    batteries = model.agents.select(agent_type=commonwatt.Battery)

    while model.running:
        before = batteries.get("stored_kwh")
        model.step()

        for battery, stored_kwh in zip(batteries, before, strict=True):
            stored_kwh += battery.charge_kwh * battery.charge_efficiency
            stored_kwh -= battery.discharge_kwh / battery.discharge_efficiency
            assert battery.stored_kwh == pytest.approx(stored_kwh)
            assert battery.soc_min - 1e-12 <= battery.soc <= battery.soc_max + 1e-12
            assert battery.charge_kwh + battery.discharge_kwh <= battery.kw / 4
        stored_kwh = model.ledger["to_storage_kwh"].sum()
        assert stored_kwh == pytest.approx(sum(batteries.get("charge_kwh")))


@pytest.mark.parametrize("seed", range(6))
def test_the_window_changes_not_a_bit(scenario, seed):
    street = scenario("", random_community(seed))
    whole = commonwatt.run(street)

    for window in (1, 7):
        results = commonwatt.run(street, window=window)
        for table in ("members", "flows", "intervals"):
            pd.testing.assert_frame_equal(
                getattr(results, table), getattr(whole, table), check_exact=True
            )


@pytest.mark.parametrize("seed", range(8))
def test_the_members_order_changes_nothing(members, seed):
    tables = random_community(seed)
    turned = {kind: tables[kind][::-1] for kind in ("household", "plant", "tertiary")}

    pd.testing.assert_frame_equal(
        members("", tables).sort_index(),
        members("", tables | turned).sort_index(),
        rtol=1e-9,
    )


def test_twenty_measured_homes_balance_over_a_year(scenario, real_data):
    meters = real_data / "homes" / "load.csv"
    names = pd.read_csv(meters, nrows=0).columns[1:]
    homes = [
        {"name": name, "load": {"file": meters, "column": name, "unit": "kWh"}}
        | ({"pv": {"kwp": 4, "azimuth": 120 + 6 * number}} if number % 2 else {})
        | ({"battery": {"kwh": 5, "kw": 2.5}} if number % 4 == 1 else {})
        for number, name in enumerate(names)
    ]
    tables = {
        "time": {
            "start": "2013-01-01",
            "zone": "Europe/London",
            "step": "30min",
            "years": 1,
        },
        "site.weather": real_data / "weather" / "london-gatwick.epw",
        "tariff": {
            "periods": [
                {"name": "peak", "days": "mon-fri", "hours": "16-19"},
                {"name": "rest"},
            ],
            "buy": {"peak": 0.35, "rest": 0.15},
            "vat": 0.05,
        },
        "household": homes,
        "battery": [{"name": "store", "kwh": 30, "kw": 10}],
    }

    results = commonwatt.run(scenario("", tables))

    flows, time = results.flows, results.flows["time"].dt
    assert_energy_balances(flows)
    assert results.synthetic == []
    assert results.community["load_kwh"] == pytest.approx(72_080.7, rel=1e-9)
    assert results.community["shared_in_kwh"] > 5000
    buy = (
        np.where(time.hour.between(16, 18) & (time.day_of_week < 5), 0.35, 0.15) * 1.05
    )
    paid_to_grid = (
        flows["grid_import_kwh"] @ buy - flows["grid_export_kwh"].sum() * 0.05
    )
    assert results.members["bill"].sum() == pytest.approx(paid_to_grid, rel=1e-9)
