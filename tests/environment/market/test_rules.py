"""Each rule on the worked example that the manual gives for it."""

import math

import numpy as np
import pytest

import commonwatt


def book(*offers, steps=1):
    """Homes from (net kWh, own price): above 0 a surplus, with its export price."""
    homes = [
        {
            "name": "abcdefgh"[number],
            "load": {"kwh": np.maximum(np.negative(kwh), 0)},
            "pv": {"kwh": np.maximum(kwh, 0)},
            "tariff": {"sell" if np.max(kwh) > 0 else "buy": price} if price else {},
        }
        for number, (kwh, price) in enumerate(offers)
    ]
    return {"household": homes, "time.steps": steps}


def net(*kwh, steps=1):
    return book(*((one, None) for one in kwh), steps=steps)


@pytest.fixture
def run(scenario):
    def cleared(rule, tables, **sharing):
        changes = tables | {"sharing": {"rule": rule, **sharing}}
        return commonwatt.run(scenario("", changes))

    return cleared


def shared(results):
    return list(results.members["shared_out_kwh"] - results.members["shared_in_kwh"])


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("donation", [6, -0.5, -2, -3.5]),
        ("equal_shares", [6, -1, -2.5, -2.5]),
        ("need_first", [6, 0, 0, -6]),
        ("nearest", [6, -1, -4, -1]),
    ],
)
def test_donation_rules_differ_in_who_gets_a_scarce_surplus(run, rule, expected):
    street = net(6, -1, -4, -7) | {"household.d.tags": ["vulnerable"]}

    assert shared(run(rule, street)) == pytest.approx(expected)


def test_givers_give_equal_amounts_under_equal_shares(run):
    assert shared(run("equal_shares", net(1, 4, 7, -6))) == pytest.approx(
        [1, 2.5, 2.5, -6]
    )


def test_what_the_vulnerable_leave_goes_to_the_others_pro_rata(run):
    street = net(6, -2, -2, -6) | {"household.b.tags": ["old"]}

    assert shared(run("need_first", street, priority="old")) == pytest.approx(
        [6, -2, -1, -3]
    )


def test_nearest_pairs_neighbours_and_splits_ties_by_deficit(run):
    trades = run("nearest", net(-1, 2, -3, 0, -5, 9)).trades("2023-06-01T10:00")

    gifts = trades[trades["channel"] == "sharing"].set_index(["giver", "taker"])["kwh"]
    assert gifts.to_dict() == pytest.approx(
        {
            ("b", "a"): 0.5,
            ("b", "c"): 1.5,
            ("f", "e"): 5,
            ("f", "c"): 1.5,
            ("f", "a"): 0.5,
        }
    )


def test_nearest_follows_the_edges_given(run):
    edges = [["grid", "a"], ["a", "c"], ["grid", "b"]]

    assert shared(run("nearest", net(1, -1, -1) | {"feeder.edges": edges})) == [
        1,
        0,
        -1,
    ]


@pytest.mark.parametrize("rule", ["donation", "equal_shares", "need_first", "nearest"])
def test_a_gift_may_have_a_price_and_the_fee_is_never_the_givers(run, rule):
    results = run(rule, net(2, -2), price=0.1, fee=0.03)

    assert list(results.members["bill"]) == pytest.approx([-0.2, 0.26])
    assert results.account["balance"] == pytest.approx(0.06)
    assert results.bills("b").set_index("line").loc["network fee", "invoiced"] == 0.06


@pytest.mark.parametrize(
    ("rule", "sharing", "bills"),
    [
        ("none", {}, [-7.00, 7.00, 20.00]),
        ("mid_market", {}, [-13.90, 4.60, 14.30]),
        ("supply_demand_ratio", {}, [-8.29, 3.91, 9.37]),
        ("bill_sharing", {}, [-2.63, 1.91, 5.71]),
        ("bill_sharing", {"period": "interval"}, [-2.40, 2.60, 4.80]),
    ],
)
def test_community_prices_give_the_worked_bills(run, rule, sharing, bills):
    results = run(rule, net([60, 80], [-40, 20], [-60, -40], steps=2), **sharing)

    assert list(results.members["bill"]) == pytest.approx(bills, abs=0.00501)
    assert results.community["bill"] == pytest.approx(20 if rule == "none" else 5)


def test_bill_sharing_closes_with_the_month(run):
    two_months = net([1, 0], [-1, 0], [0, -1], steps=2) | {
        "time.start": "2023-06-30T23:00"
    }

    assert list(run("bill_sharing", two_months).members["bill"]) == pytest.approx(
        [0, 0, 0.2]
    )


def test_the_mid_market_rate_lies_between_the_closest_grid_prices(run):
    street = book((1, 0.04), (1, 0.08), (-1, 0.20), (-1, 0.30), (0, 0.01))

    assert run("mid_market", street, fee=0.02).market[
        "clearing_price"
    ] == pytest.approx(0.13)


def test_the_supply_demand_ratio_says_when_its_formula_does_not_hold(run):
    results = run("supply_demand_ratio", book((1, -0.04), (-4, 0.20)))

    assert results.market["clearing_price"] == pytest.approx(0.14)
    assert "straight line" in results.warnings[0]


BOOK = book((2, 0.04), (3, 0.08), (4, 0.22), (-4, 0.30), (-1, 0.16), (-3, 0.16))


@pytest.mark.parametrize(
    ("rule", "paid"),
    [
        ("uniform_auction", [-0.24, -0.36, 0, 0.48, 0.03, 0.09]),
        ("pay_as_bid", [-0.60, -0.76, 0, 1.20, 0.04, 0.12]),
    ],
)
def test_call_auctions_match_in_merit_order_and_split_ties_pro_rata(run, rule, paid):
    results = run(rule, BOOK)

    offers = results.offers("2023-06-01T10:00").set_index("member").sort_index()
    sign = np.where(offers["side"] == "bid", 1, -1)
    assert shared(results) == pytest.approx([2, 3, 0, -4, -0.25, -0.75])
    money = (sign * offers["traded_kwh"] * offers["price_per_kwh"]).fillna(0)
    assert list(money) == pytest.approx(paid)
    assert results.market["welfare"] == pytest.approx(
        4 * 0.30 + 0.16 - 2 * 0.04 - 3 * 0.08
    )
    assert results.market["efficiency"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("street", "price"),
    [(net(1, -2), 0.20), (net(2, -1), 0.05), (net(1, -1), 0.125), (BOOK, 0.16)],
)
def test_the_longer_side_sets_the_equilibrium_price(run, street, price):
    assert run("pay_as_bid", street).intervals["equilibrium_price"][0] == pytest.approx(
        price
    )


def test_the_fee_enters_the_matching(run):
    results = run("uniform_auction", BOOK, fee=0.1)

    # Net of the fee the bids are 0.20 and 0.06, so only the first clears.
    assert shared(results) == pytest.approx([2, 2, 0, -4, 0, 0])
    assert results.market["clearing_price"] == pytest.approx(0.14)
    assert results.members["bill"][3] == pytest.approx(4 * 0.24)
    assert results.market["welfare"] == pytest.approx(4 * 0.20 - 2 * 0.04 - 2 * 0.08)


def test_prices_that_differ_only_by_rounding_are_tied(run):
    street = book((2, 0.04), (-2, 0.3), (-2, 0.2 + 0.1))

    assert shared(run("uniform_auction", street)) == pytest.approx([2, -1, -1])


def test_rounding_dust_does_not_set_the_price(run):
    street = book((0.1, 0.04), (0.2, 0.04), (-0.3, 0.30), (-1, 0.10))

    assert run("uniform_auction", street).market["clearing_price"] == pytest.approx(
        0.17
    )


@pytest.mark.parametrize(
    ("last_ask", "traded", "giver_gets", "kept"),
    [(0.14, [1, 1, 0, -1, -1, 0], 0.11, 0), (0.30, [1, 0, 0, -1, 0, 0], 0.10, 0.06)],
)
def test_mcafees_auction_gives_the_worked_trades(
    run, last_ask, traded, giver_gets, kept
):
    street = book(
        (1, 0.05), (1, 0.10), (1, last_ask), (-1, 0.20), (-1, 0.16), (-1, 0.08)
    )

    results = run("trade_reduction", street)

    assert shared(results) == traded
    assert results.market["clearing_price"] == pytest.approx(giver_gets)
    assert results.account["balance"] == pytest.approx(kept)


def test_huangs_price_setters_drop_out_and_the_longer_side_is_cut_equally(run):
    street = book((2, 0.04), (4, 0.06), (5, 0.10), (-4, 0.30), (-4, 0.16))

    results = run("trade_reduction", street)

    assert shared(results) == pytest.approx([1, 3, 0, -4, 0])
    assert results.account["balance"] == pytest.approx(4 * (0.16 - 0.10))


def test_trade_reduction_drops_one_of_tied_traders_and_not_all(run):
    assert shared(run("trade_reduction", net(1, 1, -1, -1))) == [0.5, 0.5, -0.5, -0.5]


def test_a_continuous_auction_trades_at_the_price_of_whoever_came_first(run):
    results = run("continuous_auction", net(1, -1, steps=400))

    prices = results.intervals["clearing_price"]
    assert set(prices.round(12)) == {0.05, 0.20}
    assert (prices < 0.1).mean() == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("seed", range(5))
def test_a_continuous_auction_agrees_with_a_plain_order_book(scenario, seed):
    rng = np.random.default_rng(seed)
    offers = list(zip(rng.uniform(-3, 3, 8), rng.uniform(0.05, 0.3, 8), strict=True))
    arrival = {}

    @commonwatt.rule("note_the_arrivals")
    def note(seen):
        arrival.update(enumerate(seen.random))
        return commonwatt.Trades(0 * seen.surplus_kwh, 0 * seen.deficit_kwh)

    def cleared(rule):
        return commonwatt.run(
            scenario("", book(*offers) | {"sharing.rule": rule, "seed": seed})
        )

    cleared("note_the_arrivals")
    left, waiting, expected = [abs(kwh) for kwh, _ in offers], [], []
    for new in sorted(arrival, key=arrival.get):
        side = np.sign(offers[new][0])
        for old in sorted(waiting, key=lambda member: -side * offers[member][1]):
            kwh = min(left[new], left[old])
            if kwh and offers[old][0] * side < 0 <= side * (
                offers[old][1] - offers[new][1]
            ):
                left[new], left[old] = left[new] - kwh, left[old] - kwh
                expected += [kwh, offers[old][1]]
        waiting.append(new)

    trades = (
        cleared("continuous_auction")
        .trades("2023-06-01T10:00")
        .query("channel == 'sharing'")
    )
    assert list(trades[["kwh", "price_per_kwh"]].to_numpy().ravel()) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    "rule", ["uniform_auction", "pay_as_bid", "trade_reduction", "continuous_auction"]
)
@pytest.mark.parametrize(
    "street", [net(0, 0), net(1, 1), net(-1), book((1, 0.3), (-1, 0.2))]
)
def test_an_empty_or_uncrossed_book_has_no_price(run, rule, street):
    results = run(rule, street)

    assert results.intervals["clearing_price"].isna().all()
    assert math.isnan(results.market["efficiency"])
    assert results.summary["market"]["clearing_price"] is None
    assert list(results.members["joining_gain"].unique()) == [0]


@pytest.mark.parametrize(
    ("rule", "changes", "warning"),
    [
        ("mid_market", {"sharing.price": 0.1}, "does not use sharing.price"),
        ("donation", {"sharing.rounds": 3}, "does not use sharing.rounds"),
        ("need_first", {}, 'No member has the tag "vulnerable"'),
        ("donation", {"household.a.strategy": "zip"}, "reads no bidder's price"),
    ],
)
def test_a_key_that_the_rule_does_not_use_is_warned_of(run, rule, changes, warning):
    assert warning in run(rule, net(1, -1) | changes).warnings[0]
