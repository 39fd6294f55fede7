"""What must hold in any community, tried on random ones and on measured homes."""

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.config import plugins
from commonwatt.config.rule_traits import AUCTIONS

KINDS = ("household", "plant", "tertiary", "battery")
STEPS = 60  # from 22:00 on 30 June, so that a month ends within the run
SUPPLY = ["generation", "shared_in", "from_storage", "grid_import", "unserved"]
USE = ["load", "shared_out", "sold", "to_storage", "grid_export", "curtailed"]
RULES = plugins.RULES.built_in
STRATEGIES = plugins.STRATEGIES.built_in


def random_market(seed, rule, strategies=STRATEGIES, forecast_error=0.3):
    """A random community in which all kinds of member bid, by mixed strategies."""
    tables = random_community(seed)
    rng = np.random.default_rng(seed)
    for kind in ("household", "plant", "tertiary", "battery"):
        for entry in tables[kind]:
            entry["strategy"] = rng.choice(strategies)
            if kind != "battery":
                entry["forecast_error"] = rng.choice([0, forecast_error])
                entry["tags"] = ["vulnerable"] * int(rng.integers(2))
    names = [e["name"] for kind in KINDS for e in tables[kind]]
    tables["feeder.edges"] = [
        [name, rng.choice(["grid", *names[:number]])]
        for number, name in enumerate(names)
    ]
    sharing = {"rule": rule, "fee": 0.01 * (seed % 2), "rounds": 1 + seed % 3}
    return tables | {"sharing": sharing}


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


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("rule", RULES)
def test_energy_and_money_are_conserved(scenario, rule, seed):
    tables = random_market(seed, rule) if seed else random_community(7)

    results = commonwatt.run(scenario("", tables | {"sharing.rule": rule}))

    assert_energy_balances(results.flows)
    paid_to_grid = 0
    for entry in (entry for kind in KINDS for entry in tables[kind]):
        flows = results.flows[results.flows["member"] == entry["name"]]
        tariff = entry.get("tariff", {"buy": 0.2, "sell": 0.05})
        paid_to_grid += (
            (flows["grid_import_kwh"].to_numpy() * tariff["buy"]).sum()
            if len(flows)
            else 0
        )
        paid_to_grid -= (
            (flows["grid_export_kwh"].to_numpy() * tariff["sell"]).sum()
            if len(flows)
            else 0
        )
    kept = results.account["balance"]
    assert results.members["bill"].sum() == pytest.approx(paid_to_grid + kept, rel=1e-9)
    assert kept > -1e-9


@pytest.mark.parametrize("rule", RULES[1:])
def test_nobody_trades_beyond_an_offer(scenario, rule):
    model = commonwatt.Community(scenario("", random_market(3, rule)))
    books = []
    for _ in range(STEPS // 2):
        model.step()
        books.append(model.offers())

    book = pd.concat(books)

    assert book["traded_kwh"].sum() > 0
    assert (book["traded_kwh"] <= book["kwh"] + 1e-9).all()
    if rule in AUCTIONS:
        over = (
            book["price_per_kwh"]
            - book["limit_per_kwh"]
            + 0.01 * (book["side"] == "bid")
        )
        assert (over * np.where(book["side"] == "bid", 1, -1)).max() < 1e-9


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rule", [rule for rule in RULES if rule != "bill_sharing"])
def test_nobody_is_worse_off_than_alone_where_theory_promises_it(members, rule, seed):
    # Promised with exact forecasts, and no gifts: nobody asks less than the grid pays.
    never_at_a_loss = [name for name in STRATEGIES if name != "altruist"]
    tables = random_market(seed, rule, never_at_a_loss, forecast_error=0) | {
        "battery": []
    }
    tables["feeder.edges"] = []
    if rule not in AUCTIONS:
        # Formulas need every buying price to be above every export price.
        tables |= {"sharing.price": 0.1, "sharing.fee": 0}

    assert members("", tables)["joining_gain"].min() > -1e-9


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


@pytest.mark.parametrize("reacting", [False, True])
@pytest.mark.parametrize(("seed", "rule"), list(enumerate(RULES)))
def test_the_window_changes_not_a_bit(scenario, seed, rule, reacting):
    strategies = STRATEGIES if reacting else ["truthful", "zero_intelligence"]
    street = scenario("", random_market(seed, rule, strategies))
    whole = commonwatt.run(street)

    for window in (1, 7):
        results = commonwatt.run(street, window=window)
        for table in ("members", "flows", "intervals"):
            pd.testing.assert_frame_equal(
                getattr(results, table), getattr(whole, table), check_exact=True
            )


@pytest.mark.parametrize(("seed", "rule"), list(enumerate(RULES)))
def test_the_members_order_changes_nothing(members, seed, rule):
    tables = random_market(seed, rule)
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
