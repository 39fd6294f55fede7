"""Truthful members never lose by trading, and the log says what everyone paid."""

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.config import plugins
from commonwatt.config.rule_traits import AUCTIONS
from commonwatt.config.shipped import presets

PRICED = ["mid_market", "supply_demand_ratio", *AUCTIONS]
STEPS = 12
SIDES = [("taker", "paid"), ("giver", "received")]


def random_street(seed):
    rng = np.random.default_rng(seed)

    def kwh(most):
        return rng.uniform(0, most, STEPS) * (rng.random(STEPS) < 0.6)

    homes = [
        {
            "name": name,
            "load": {"kwh": kwh(0.6)},
            "pv": {"kwh": kwh(size), "kwp": 3},
            "tariff": {
                "buy": rng.choice([0.06, 0.15, 0.3]),
                "sell": rng.choice([0.03, 0.1]),
            },
        }
        for name, size in zip("abcde", [0, 0, 0.3, 1, 4], strict=True)
    ]
    owner = {"name": "owner", "load": {"kwh": 0}}
    return {
        "time": {"start": "2026-06-01T10:00", "steps": STEPS},
        "household": [*homes, owner],
        "battery": [{"name": "store", "kwh": 1, "owners": {"owner": 1}}],
    }


# Every other pair is taken, so that each scheme meets half of the rules.
@pytest.mark.parametrize(
    ("scheme", "rule"),
    [
        (scheme, rule)
        for at, scheme in enumerate(presets("schemes"))
        for rule in PRICED[at % 2 :: 2]
    ],
)
def test_truthful_members_never_lose_by_trading(scenario, scheme, rule, monkeypatch):
    monkeypatch.setattr(plugins.RULES, "plugins", {})

    @commonwatt.rule("no_trade")
    def no_trade(offers):
        return commonwatt.Trades(0 * offers.surplus_kwh, 0 * offers.deficit_kwh)

    street = scenario("", {"scheme": scheme, **random_street(len(scheme + rule))})
    idle = {"sharing.rule": "no_trade", "battery.store.kwh": 0}

    trading, apart = (
        commonwatt.run(street.with_changes(changes)).members["saving"][:5]
        for changes in ({"sharing.rule": rule}, idle)
    )

    assert (trading - apart).min() > -1e-9


def test_a_bid_includes_the_vat_on_shared_energy(members):
    changes = {
        "time.steps": 1,
        "tariff.shared_vat": 0.23,
        "sharing": {"rule": "pay_as_bid", "fee": 0.01},
        "household": [
            {"name": "seller", "load": {"kwh": 0}, "pv": {"kwh": 1}},
            {"name": "buyer", "load": {"kwh": 1}},
        ],
    }

    bills = members("", changes)["bill"]

    assert list(bills) == pytest.approx([-0.19 / 1.23, 0.20])


def auction(scenario, rule, asks, bids, **more):
    sellers = [
        {"name": f"s{n}", "load": {"kwh": 0}, "pv": {"kwh": 2}, "tariff": {"sell": ask}}
        for n, ask in enumerate(asks, 1)
    ]
    buyers = [
        {"name": f"b{n}", "load": {"kwh": 2}, "tariff": {"buy": bid}}
        for n, bid in enumerate(bids, 1)
    ]
    changes = {"time.steps": 1, "sharing.rule": rule, "household": sellers + buyers}
    return commonwatt.run(scenario("", changes | more))


def rows(results):
    trades = results.trades("2023-06-01T10:00").round(9)
    return (
        trades[["giver", "taker", "kwh", "price_per_kwh", "pooled"]].to_numpy().tolist()
    )


def test_the_log_of_pay_as_bid_follows_the_merit_order(scenario):
    results = auction(scenario, "pay_as_bid", [0.04, 0.08], [0.30, 0.16])

    assert rows(results) == [["s1", "b1", 2, 0.30, False], ["s2", "b2", 2, 0.16, False]]


def test_the_log_shows_the_aggregator_where_it_keeps_a_gap(scenario):
    results = auction(scenario, "trade_reduction", [0.04, 0.08], [0.30, 0.16])

    assert rows(results)[:2] == [
        ["s1", "aggregator", 2, 0.08, True],
        ["aggregator", "b1", 2, 0.16, True],
    ]


def test_a_community_price_leaves_out_those_who_would_lose(scenario):
    results = auction(scenario, "mid_market", [0.04, 0.25], [0.30, 0.10])

    assert rows(results)[0] == ["s1", "b1", 2, 0.17, True]
    assert list(results.members["joining_gain"]) == pytest.approx([0.26, 0, 0.26, 0])


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"sharing.fee": 0.01, "tariff.shared_vat": 0.2, "sharing.rounds": 2},
        {"sharing.virtual": True},
        {
            "sharing.own_surplus": "paid",
            "sharing.pool": "all",
            "sharing.unused": "member",
        },
        {"household.d.forecast_error": 0.5, "household.a.strategy": "zip"},
        {"feeder": {"transformer": {"kva": 1}, "curtail": True}},
    ],
)
@pytest.mark.parametrize(
    "rule", [rule for rule in plugins.RULES.built_in if rule != "bill_sharing"]
)
def test_each_members_rows_add_up_to_its_bill(scenario, rule, terms):
    shop = {"tertiary": [{"name": "shop", "load": {"kwh": 0.2}}]}
    changes = {**random_street(len(rule)), **shop, "sharing.rule": rule, **terms}
    model = commonwatt.Community(scenario("", changes), window=STEPS)
    model.step()

    log = pd.concat(map(model.trades, range(STEPS)))

    paid, received = (log.groupby(side)[money].sum() for side, money in SIDES)
    bills = paid.sub(received, fill_value=0)
    for name in [*"abcde", "shop"]:
        assert bills[name] == pytest.approx(model.agent(name).bill, abs=1e-9)
    if not terms:
        np.testing.assert_allclose(log["paid"], log["kwh"] * log["price_per_kwh"])
        assert bills.get("store", 0) == pytest.approx(model.agent("owner").bill)


@pytest.mark.parametrize("rule", AUCTIONS)
def test_selling_the_grids_energy_makes_no_auction_more_than_efficient(scenario, rule):
    overstates = {"name": "markup", "markup": 0, "overstate": 3}
    seller = {"household.s1": {"strategy": overstates, "tariff": {"buy": 0.10}}}

    market = auction(scenario, rule, [0.05], [0.3] * 4, **seller).market

    # 2 kWh exist, each worth 0.30 - 0.05. A lone seller drops out of a trade reduction.
    assert market["best_welfare"] == pytest.approx(0.5)
    assert market["efficiency"] == pytest.approx(0 if rule == "trade_reduction" else 1)
