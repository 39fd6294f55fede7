"""Households' own decisions: by hand, and what must hold in any community."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.config import plugins
from commonwatt.environment.turnover.neighbours import Neighbours

SURE = {"attention": 1, "spread": 0}
CHOOSES, OUTSIDE = {"chooses": True}, {"chooses": True, "founder": False}
DAY, NIGHT = [1.0, 0.0] * 4380, [0.0, 1.0] * 4380


def home(name, kwh=1, **keys):
    return {"name": name, "load": {"kwh": kwh}, **keys}


def events(results):
    table = results.change.events.round(2)
    return [
        *table[["year", "member", "event", "expected_gain"]].itertuples(False, None)
    ]


def test_a_giver_leaves_donation_and_stays_at_the_mid_market_price(run):
    homes = home("a", 0, pv={"kwh": 1}, membership=CHOOSES), home("b", 2)
    homes += (home("c", 0, pv={"kwh": 1}),)
    chain = {"feeder__edges": [["grid", "a"], ["a", "b"], ["b", "c"]]}
    change = SURE | {"neighbours": 1}

    # It does not come back on hearing what b, which has no PV, gains from c.
    assert events(run(*homes, change=change, **chain)) == [(2, "a", "leaves", -438)]
    assert events(run(*homes, change=SURE, sharing__rule="mid_market")) == []


def test_a_member_weighs_what_its_shares_earn_and_cost(run):
    roof = {"name": "roof", "pv": {"kwh": 1, "cost": 9000, "om": 90, "lifetime": 10}}
    homes = home("a", 0), home("b", 0, membership=CHOOSES)

    # Half of 438 earned, less 90 of upkeep, 900 written off and 450 of interest.
    assert events(run(*homes, plant=[roof], change=SURE)) == [(2, "b", "leaves", -501)]
    assert events(run(*homes, plant=[roof], change=SURE | {"shares": "given"})) == []


def test_a_joiner_counts_on_an_equal_share_of_a_plant_whose_owners_have_left(run):
    results = run(
        home("a", 0, membership={"leaves": 2}),
        home("b", 0),
        home("c", 0, membership=OUTSIDE),
        plant=[{"name": "roof", "pv": {"kwh": 1}, "owners": {"a": 1}}],
        change=SURE,
    )

    assert events(results)[1:] == [(3, "c", "joins", 438 / 2)]


def test_word_of_a_gain_travels_along_the_feeder_a_neighbour_a_year(run):
    results = run(
        home("a"),
        *(home(name, membership=OUTSIDE) for name in "bcd"),
        plant=[{"name": "roof", "pv": {"kwh": 9}, "owners": {"a": 1}}],
        feeder__edges=[["grid", "roof"], *map(list, ["ad", "dc", "cb"]), ["grid", "a"]],
        change=SURE | {"neighbours": 1},
    )

    assert events(results) == [(2, "d", "joins", 1752), (3, "c", "joins", 1752)]


def test_choices_begin_when_the_plan_has_been_carried_out(run):
    tenure = {"joins": 3, "chooses": True}
    homes = home("a", 0, pv={"kwh": 1}, membership=tenure), home("b")

    moves = [event[:3] for event in events(run(*homes, years=4, change=SURE))]

    assert moves == [(3, "a", "joins"), (4, "a", "leaves")]


@pytest.mark.parametrize(("cost", "buys"), [(8 * 2100, True), (8 * 2100 + 1, False)])
def test_pv_is_bought_if_it_pays_back_in_time(run, cost, buys):
    pv = {"kwh": 2, "cost": cost, "om": 90, "bought": "by_choice", "degradation": 0.1}
    results = run(home("a", pv=pv), change=SURE)

    # 1,752 saved and 438 sold.
    assert events(results) == [(2, "a", "buys_pv", 2100)] * buys
    assert results.members["investment"][0] == cost * buys


def test_a_quote_counts_the_members_own_prices_and_what_neighbours_surplus_fetched(run):
    pv = {"kwh": 2, "bought": "by_choice"}
    homes = home("a", pv=pv), home("b", 0, pv={"kwh": 1})

    # It pays b 0.125 for 1 kWh an hour, and expects as much for the other.
    results = run(*homes, change=SURE, sharing__rule="mid_market")
    assert events(results) == [(2, "a", "buys_pv", 2190)]
    # Its energy is free, and b's surplus earns nothing.
    assert events(run(*homes, change=SURE)) == []


def test_a_battery_follows_the_pv_that_would_fill_it(run):
    pv = {"kwh": DAY, "cost": 100, "bought": "by_choice"}
    battery = {"kwh": 1, "round_trip": 0.81, "cost": 100, "bought": "by_choice"}

    results = run(home("a", NIGHT, pv=pv, battery=battery), change=SURE)

    # 4,380 x 0.05, and then 4,380 x (0.81 x 0.20 - 0.05).
    assert events(results) == [
        (2, "a", "buys_pv", 219),
        (3, "a", "buys_battery", 490.56),
    ]


def test_the_chance_to_think_of_it_is_attention_plus_imitation_of_neighbours(run):
    pv = {"kwh": 1, "bought": "by_choice"}
    owners = home("old", count=100, pv={"kwh": 1})
    results = run(
        home("new", count=300, pv=pv),
        owners,
        years=2,
        change={"attention": 0.1, "imitation": 0.8, "neighbours": 399},
    )

    # 300 x (0.1 + 0.8 / 4), within three standard deviations of the binomial.
    assert results.change.totals["bought_pv"] == pytest.approx(90, abs=24)


def test_neighbours_are_the_nearest_households_with_all_that_tie():
    graph = nx.Graph([("a", "pole"), ("pole", "b"), ("pole", "c"), ("c", "d")])

    heard = Neighbours(graph, "abcd", 1).total(np.array([1.0, 10, 100, 1000]))

    assert list(heard) == [110, 101, 1000, 100]


def random_street(seed, rule):
    rng = np.random.default_rng(seed)

    def energy(most):
        return {"pattern": {"hours": rng.uniform(0, most, 24) * (rng.random(24) < 0.6)}}

    def later():
        return {"bought": [1, 2, "by_choice"][rng.integers(3)], "cost": 1500.0}

    tenures = [CHOOSES, OUTSIDE, {"leaves": 2, "joins": 3}, {"joins": 2}, CHOOSES]
    homes = [
        {
            "name": f"home{n}",
            "load": energy(2),
            "pv": energy(2) | later(),
            "battery": {"kwh": 2, "charges_from": rng.choice(["own", "allocation"])}
            | later(),
            "membership": tenure,
            "forecast_error": 0.2 * (n % 2),
        }
        for n, tenure in enumerate(tenures)
    ]
    names = [entry["name"] for entry in homes] + ["roof", "store", "shop"]
    store = {"name": "store", "kwh": 3, "cost": 900, "lifetime": 2}
    dispatch = {"name": "percentiles", "discharge_above": [50] * 4}
    return homes, {
        "seed": seed,
        "plant": [{"name": "roof", "pv": energy(3) | {"cost": 4000, "om": 50}}],
        "battery": [store | {"dispatch": dispatch}],
        "tertiary": [{"name": "shop", "load": energy(1)}],
        "feeder__edges": [*map(list, zip(["grid", *names], names, strict=False))],
        "sharing": {"rule": rule, "fee": 0.01, "unused": "member"},
        "alone_tariff": {"buy": 0.22},
        "account": {
            "running_costs_per_year": 200,
            "membership_per_month": 3,
            "loan": {"share": 0.5, "rate": 0.03, "years": 3},
            "payout": ["equal", "consumption", "shared"][seed % 3],
        },
        "change": {"attention": 0.7, "least_gain": 50},
    }


@pytest.mark.parametrize(("seed", "rule"), [*enumerate(plugins.RULES.built_in)])
def test_energy_and_money_are_conserved_and_outsiders_are_alone(run, seed, rule):
    homes, tables = random_street(seed, rule)

    results = run(*homes, **tables)

    years, change = results.years, results.change.members
    kwh = years.filter(like="_kwh").rename(columns=lambda name: name[:-4])
    supply = "generation + shared_in + from_storage + grid_import"
    use = "load + shared_out + sold + to_storage + grid_export"
    np.testing.assert_allclose(kwh.eval(supply), kwh.eval(use), rtol=1e-9)
    passed = kwh.eval("shared_in - shared_out - sold").groupby(years["year"]).sum()
    np.testing.assert_allclose(passed, 0, atol=1e-6)

    both = years.merge(change.query("member != 'shop'"), "left", ["year", "member"])
    is_outside = both["is_member"].eq(False)
    outside = both[is_outside]
    assert len(outside) >= 3
    assert not outside[["shared_in_kwh", "shared_out_kwh", "sold_kwh"]].any(axis=None)
    assert not outside[["credited_kwh", "community_stored_kwh"]].any(axis=None)
    to_grid = kwh["grid_import"] * (0.2 + 0.02 * is_outside) - kwh["grid_export"] * 0.05
    np.testing.assert_allclose(outside["bill"], to_grid[is_outside])
    spent = results.account["running_costs"] + results.account["loan_payments"]
    assert years["bill"].sum() == pytest.approx(
        to_grid.sum() + spent + results.account["balance"]
    )
    transfers = ["paid_for_shares", "inherited_costs", "inherited_income"]
    np.testing.assert_allclose(change.groupby("year")[transfers].sum(), 0, atol=1e-6)
    homes_npv = results.members.query("kind == 'household'")["npv"].sum()
    assert homes_npv == pytest.approx(results.community["npv"])


@pytest.mark.parametrize("rule", ["donation", "uniform_auction"])
def test_neither_the_window_nor_the_order_changes_a_decision(street, rule):
    homes, tables = random_street(4, rule)

    usual = commonwatt.run(street(*homes, **tables))
    narrow = commonwatt.run(street(*homes, **tables), window=101)
    turned = commonwatt.run(street(*homes[::-1], **tables))

    assert "chosen" in set(usual.change.events["cause"])
    pd.testing.assert_frame_equal(narrow.members, usual.members, check_exact=True)
    pd.testing.assert_frame_equal(
        narrow.change.events, usual.change.events, check_exact=True
    )
    assert sorted(map(str, events(turned))) == sorted(map(str, events(usual)))


def test_a_decision_does_not_know_the_years_to_come(run):
    homes, tables = random_street(4, "mid_market")
    usual = run(*homes, **tables, years=2)
    homes[3]["load"]["growth"] = 0.3

    dearer = run(*homes, **tables, years=2, finance__price_escalation=0.3)

    assert "chosen" in set(usual.change.events["cause"])
    pd.testing.assert_frame_equal(dearer.change.events, usual.change.events)
