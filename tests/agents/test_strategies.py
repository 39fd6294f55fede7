import numpy as np
import pytest

import commonwatt
from commonwatt.agents.strategies import zip as zip_strategy

PAIR = """
[sharing]
rule = "uniform_auction"

[[household]]
name = "giver"
load = { kwh = 0 }
pv = { kwh = 2 }

[[household]]
name = "taker"
load = { kwh = 3 }
"""


@pytest.fixture
def run(scenario):
    return lambda changes: commonwatt.run(scenario(PAIR, changes))


def limits(model, steps):
    """Each interval's limit prices, as (ask, bid)."""
    rows = []
    for _ in range(steps):
        model.step()
        rows.append(
            model.offers().set_index("member")["limit_per_kwh"][["giver", "taker"]]
        )
    return np.array(rows)


def test_a_markup_moves_both_limits_inwards(scenario):
    markup = {
        "household.*.strategy": {"name": "markup", "markup": 0.2},
        "tariff.sell": [0.05, -0.05],
    }

    offered = limits(commonwatt.Community(scenario(PAIR, markup)), 2)

    np.testing.assert_allclose(offered, [[0.06, 0.16], [-0.04, 0.16]])


def test_zero_intelligence_prices_are_uniform_and_never_make_a_loss(run):
    results = run({"household.*.strategy": "zero_intelligence", "time.steps": 4000})

    # Two uniform draws cross half the time, and their mean is the middle.
    assert results.market["efficiency"] == pytest.approx(0.5, abs=0.03)
    assert results.market["clearing_price"] == pytest.approx(0.125, abs=0.003)
    assert results.intervals["clearing_price"].dropna().between(0.05, 0.20).all()


def test_more_rounds_give_zero_intelligence_more_chances(run):
    changes = {
        "household.*.strategy": "zero_intelligence",
        "time.steps": 4000,
        "sharing.rounds": 3,
    }

    assert run(changes).market["efficiency"] == pytest.approx(1 - 0.5**3, abs=0.02)


@pytest.mark.parametrize("strategy", ["zip", "roth_erev"])
def test_a_learning_giver_finds_that_it_can_ask_more(run, strategy):
    changes = {"household.giver.strategy": strategy, "time.steps": 600}

    prices = run(changes).intervals["clearing_price"]

    # Truthful, it would get 0.125; at random, about 0.16; the most is 0.20.
    assert prices[-200:].mean() > 0.17


def test_competing_zip_givers_bid_the_price_down_to_their_cost(run):
    changes = {
        "household.giver": {"count": 5, "strategy": "zip"},
        "household.taker.strategy": "zip",
        "time.steps": 300,
    }

    assert run(changes).intervals["clearing_price"][-50:].mean() < 0.06


def test_an_altruist_asks_nothing(run):
    assert run({"household.giver.strategy": "altruist"}).market[
        "clearing_price"
    ] == pytest.approx(0.1)


def test_a_free_rider_takes_but_gives_neither_to_neighbours_nor_to_the_battery(run):
    changes = {
        "sharing.rule": "donation",
        "household.giver": {"strategy": "free_rider", "load": {"kwh": [0, 3]}},
        "household.taker.pv.kwh": [0, 4],
        "battery": [{"name": "store", "kwh": 9}],
    }

    rider = run(changes).members.iloc[0]

    assert (rider.shared_out_kwh, rider.to_storage_kwh) == (0, 0)
    assert (rider.shared_in_kwh, rider.grid_export_kwh) == (1, 2)


def test_a_reciprocal_donor_stops_at_its_allowance_and_resumes_when_repaid(run):
    strategy = {
        "name": "reciprocal",
        "allowance_kwh": 3,
        "generosity": 1.5,
        "memory_days": 1e12,
    }
    changes = {
        "sharing.rule": "donation",
        "time.steps": 5,
        "household.giver": {"strategy": strategy, "load": {"kwh": [0, 0, 0, 3, 0]}},
        "household.taker.pv.kwh": [0, 0, 0, 4, 0],
    }

    given = run(changes).flows.query("member == 'giver'")["shared_out_kwh"]

    assert list(given) == pytest.approx([2, 1, 0, 0, 1.5], abs=1e-9)


@pytest.mark.parametrize(
    ("sharing", "price"), [({}, 0.25), ({"imbalance_price": 0.5}, 0.5)]
)
def test_energy_promised_and_not_delivered_is_bought_at_the_imbalance_price(
    run, sharing, price
):
    inflated = {"name": "markup", "markup": 0, "overstate": 0.5}

    results = run(
        {"household.giver.strategy": inflated, "sharing": sharing | {"rounds": 1}}
    )

    giver, taker = results.members.itertuples()
    assert (giver.shared_out_kwh, giver.grid_import_kwh, giver.imbalance_kwh) == (
        6,
        2,
        2,
    )
    assert giver.bill == pytest.approx(2 * price - 6 * 0.125)
    assert taker.bill == pytest.approx(6 * 0.125)
    assert results.account["balance"] == pytest.approx(2 * (price - 0.2))
    assert results.market["efficiency"] == pytest.approx(1)


def test_a_gift_taken_and_not_used_costs_something(run):
    greedy = {"strategy": {"name": "markup", "overstate": 1}, "load": {"kwh": 1}}

    taker = run({"sharing.rule": "donation", "household.taker": greedy}).members.iloc[1]

    assert (taker.shared_in_kwh, taker.grid_export_kwh) == (4, 2)
    assert taker.bill == pytest.approx(2 * 0.05)


def test_forecasts_are_right_on_average_and_their_errors_cost_money(run):
    changes = {"time.steps": 5000, "household.taker.load.kwh": 99}
    exact, rough = run(changes), run(changes | {"household.giver.forecast_error": 0.3})

    offered = rough.intervals["traded_kwh"]
    assert (offered.mean(), offered.std()) == pytest.approx((2, 0.6), rel=0.04)
    assert rough.members["saving"][0] < 0.9 * exact.members["saving"][0]


@pytest.mark.parametrize(
    ("rule", "strategy", "bought_in_the_auction"),
    [
        ("uniform_auction", {}, 0),
        ("uniform_auction", "truthful", 4),
        ("donation", "truthful", 0),
    ],
)
def test_a_building_with_a_strategy_bids_in_an_auction(
    run, rule, strategy, bought_in_the_auction
):
    shop = {"name": "shop", "load": {"kwh": 9}, "tariff": {"buy": 0.3}}

    results = run(
        {"sharing.rule": rule, "tertiary": [shop], "tertiary.shop.strategy": strategy}
    )

    assert results.members["shared_in_kwh"][2] == bought_in_the_auction
    assert results.community["self_consumption"] == 1 - bought_in_the_auction / 4


def test_a_battery_buys_after_a_glut_and_sells_after_a_shortage(run):
    store = {"name": "store", "kwh": 9, "round_trip": 0.64, "strategy": "truthful"}
    changes = {
        "time.steps": 4,
        "battery": [store],
        "household.giver.pv.kwh": [5, 5, 0, 0],
        "household.taker.load.kwh": [0, 0, 4, 4],
    }

    results = run(changes)

    # It values a stored kWh at 0.125, so it bids 0.1 and asks 0.15625.
    battery = results.members.set_index("member").loc["store"]
    assert list(results.intervals["stored_kwh"]) == pytest.approx([0, 4, 4, 0])
    assert (battery.shared_in_kwh, battery.shared_out_kwh) == pytest.approx((5, 3.2))
    assert battery.bill == pytest.approx(5 * 0.075 - 3.2 * (0.15625 + 0.2) / 2)
    assert results.years["cash_flow"].sum() == pytest.approx(
        results.community["saving"]
    )
    assert results.market["welfare"] == pytest.approx(3.2 * 0.20 - 5 * 0.05)
    assert np.isnan(results.market["efficiency"])


def test_a_strategy_can_be_changed_between_steps(scenario):
    model = commonwatt.Community(scenario(PAIR))
    before = limits(model, 1)

    model.agent("giver").strategy = {"name": "markup", "markup": 1}

    assert (before[0, 0], limits(model, 1)[0, 0]) == (0.05, 0.1)
    assert model.agent("giver").strategy == "markup"


def test_zip_moves_its_margin_by_the_widrow_hoff_rule(scenario, monkeypatch):
    monkeypatch.setattr(zip_strategy, "_OVERSHOOT", 0)
    monkeypatch.setattr(zip_strategy, "_FIRST_MARGIN", (0.2, 0.2))
    learner = {"name": "zip", "learning_rate": 0.5, "momentum": 0.25}
    changes = {
        "household.taker.strategy": learner,
        "sharing.fee": 0.03,
        "time.steps": 3,
    }

    bids = limits(commonwatt.Community(scenario(PAIR, changes)), 3)[:, 1]

    # It pays halfway from 0.08 to its bid, and moves 3/8 of the way there, plus 1/4 of
    # its last move.
    first = 0.375 * (0.17 - 0.08) / 2
    second = 0.375 * (0.17 - first - 0.08) / 2 + 0.25 * first
    assert list(bids) == pytest.approx([0.17, 0.17 - first, 0.17 - first - second])


def test_roth_erev_reinforces_the_margin_used_and_spills_to_the_others(scenario):
    changes = {"household.taker.strategy": "roth_erev", "sharing.fee": 0.001}
    model = commonwatt.Community(scenario(PAIR, changes))

    bid = limits(model, 1)[0, 1]

    buying, selling = model.membership.strategies.by_name["roth_erev"]._propensity[1]
    reward = 2 * (0.20 - (bid + 0.051) / 2) / (3 * 0.15)
    expected = np.full(10, 0.9 + 0.2 / 9)
    expected[round((0.20 - bid) / 0.015)] = 0.9 + 0.8 * reward
    assert list(buying) == pytest.approx(list(expected))
    assert list(selling) == [1] * 10


def test_the_imbalance_price_escalates(run):
    changes = {
        "time": {"start": "2023-01-01", "years": 2},
        "finance.price_escalation": 0.1,
        "sharing.imbalance_price": 0.5,
        "household.giver.strategy": {"name": "markup", "overstate": 0.5},
    }

    charged = run(changes).years.query("member == 'giver'")["imbalance"]

    assert list(charged) == pytest.approx([8760 * 0.3, 8760 * 0.33])
