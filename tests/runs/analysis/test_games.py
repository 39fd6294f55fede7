"""The Shapley value and the nucleolus against games with published answers."""

from itertools import compress, permutations

import numpy as np
import pytest
from scipy.optimize import linprog

from commonwatt.runs.analysis.rounding import whole_parts
from commonwatt.runs.analysis.shares import games
from commonwatt.runs.analysis.shares.payments import payments
from commonwatt.runs.results.appraisal.fairness import gini_index


def game(players, worth):
    """`worth` is given each coalition as a list of players."""
    rows = games.membership(range(1, 2**players), players)
    return np.array([0.0, *(worth([*compress(range(players), r)]) for r in rows)])


def gloves(left, right):
    def pairs(players):
        lefts = sum(player < left for player in players)
        return min(lefts, len(players) - lefts)

    return game(left + right, pairs)


def airport(costs):
    return game(len(costs), lambda players: -max(costs[p] for p in players))


def bankruptcy(estate, claims):
    def left_over(players):
        return max(estate - sum(claims) + sum(claims[p] for p in players), 0)

    return game(len(claims), left_over)


def vote(quota, weights):
    return game(len(weights), lambda own: sum(weights[p] for p in own) >= quota)


@pytest.mark.parametrize(
    ("worth", "expected"),
    [
        (gloves(1, 2), [2 / 3, 1 / 6, 1 / 6]),
        # Littlechild and Owen (1973): each stretch is split among those who need it.
        (airport([8, 11, 13, 18]), [-2, -3, -4, -9]),
        (bankruptcy(200, [100, 200, 300]), [100 / 3, 250 / 3, 250 / 3]),
        # The Council of the EEC in 1958, in which Luxembourg's vote never counted.
        (vote(12, [4, 4, 4, 2, 2, 1]), [14 / 60] * 3 + [9 / 60] * 2 + [0]),
        (np.array([0, 7.0]), [7]),
    ],
)
def test_shapley_values_of_textbook_games(worth, expected):
    assert games.shapley(worth) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("worth", "expected"),
    [
        (gloves(1, 2), [1, 0, 0]),
        (gloves(3, 3), [0.5] * 6),
        # The Talmud's three widows, after Aumann and Maschler (1985).
        (bankruptcy(100, [100, 200, 300]), [100 / 3] * 3),
        (bankruptcy(200, [100, 200, 300]), [50, 75, 75]),
        (bankruptcy(300, [100, 200, 300]), [50, 100, 150]),
        # Littlechild (1974): the least of 8/2, 11/3 and 13/4, and the rest to the last.
        (airport([8, 11, 13, 18]), [-3.25, -3.25, -3.25, -8.25]),
        # Empty cores. Peleg (1968): of such a vote, the nucleolus is its weights.
        (vote(2, [1, 1, 1]), [1 / 3] * 3),
        (vote(3, [2, 1, 1, 1]), [0.4, 0.2, 0.2, 0.2]),
        (np.array([0, 7.0]), [7]),
        (game(3, lambda players: sum(players)), [0, 1, 2]),
    ],
)
def test_nucleoli_of_textbook_games(worth, expected):
    assert games.nucleolus(worth) == pytest.approx(expected, abs=1e-9)


def talmud(estate, claims):
    """Equal gains up to half of each claim, and beyond that equal losses."""
    half = np.array(claims) / 2
    if estate > half.sum():
        return 2 * half - talmud(2 * half.sum() - estate, claims)
    levels = np.append(0, np.sort(half))
    paid = [np.minimum(half, level).sum() for level in levels]
    return np.minimum(half, np.interp(estate, paid, levels))


@pytest.mark.parametrize("seed", range(12))
def test_the_nucleolus_of_a_bankruptcy_full_of_ties_is_the_talmuds_rule(seed):
    rng = np.random.default_rng(seed)
    unit = 10.0 ** rng.integers(-3, 7)
    claims = (rng.integers(1, 5, size=7) * unit).tolist()
    estate = rng.integers(1, round(sum(claims) / unit)) * unit

    found = games.nucleolus(bankruptcy(estate, claims))

    assert found == pytest.approx(talmud(estate, claims), rel=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_the_nucleolus_of_any_game_meets_kohlbergs_criterion(seed):
    """At every level of grievance, the coalitions at or above it are balanced."""
    rng = np.random.default_rng(seed)
    worth = game(5, lambda own: rng.integers(len(own) + 1) * (len(own) > 1))
    worth[-1] = 3

    amounts = games.nucleolus(worth)

    is_in = games.membership(range(1, 31), 5)
    grievance = (worth[1:-1] - is_in @ amounts).round(7)
    at_their_least = np.eye(5)[amounts < 1e-9]
    assert amounts.sum() == pytest.approx(3)
    assert amounts.min() > -1e-9
    for level in np.unique(grievance):
        rows = is_in[grievance >= level]
        weights = linprog(
            np.zeros(len(rows) + len(at_their_least) + 1),
            A_eq=np.vstack([rows, at_their_least, -np.ones(5)]).T,
            b_eq=np.zeros(5),
            bounds=[(1, None)] * len(rows) + [(0, None)] * (len(at_their_least) + 1),
        )
        assert weights.success


def test_nobody_gets_less_than_alone_unless_there_is_not_enough():
    # The first two are worth 10 together, but all three only 2.
    assert games.nucleolus(np.array([0, 0, 0, 10, 0, 0, 0, 2.0])) == pytest.approx(
        [1, 1, 0]
    )
    assert games.nucleolus(np.array([0, 5, 3, 6.0])) == pytest.approx([4, 2])


def test_the_shapley_value_is_the_mean_over_all_orders():
    worth = np.append(0, np.random.default_rng(1).normal(size=31))

    estimate, _ = games.sampled_shapley(worth, [*map(list, permutations(range(5)))])

    assert games.shapley(worth) == pytest.approx(estimate)


def test_the_error_bars_hold_the_true_value_about_95_times_in_100():
    worth, rng = airport([8, 11, 13, 18, 22, 30]), np.random.default_rng(0)
    exact = -np.cumsum([8 / 6, 3 / 5, 2 / 4, 5 / 3, 4 / 2, 8])

    drawn = [
        games.sampled_shapley(worth, games.random_orders(6, 30, rng))
        for _ in range(200)
    ]

    assert 0.92 < np.mean([abs(own - exact) <= error for own, error in drawn]) < 0.98
    assert [own.sum() for own, _ in drawn] == pytest.approx([-30] * 200)


@pytest.mark.parametrize(
    ("values", "expected"),
    [([5, 5, 5], 0), ([0, 0, 0, 8], 0.75), ([3, 1, 2], 2 / 9), ([-1, 1], np.nan)],
)
def test_ginis_index(values, expected):
    assert gini_index(np.array(values)) == pytest.approx(expected, nan_ok=True)


def test_rounding_keeps_the_total():
    assert whole_parts(np.full(3, 100 / 3), 100).tolist() == [34, 33, 33]
    assert whole_parts(np.array([0.4, 0.4, -0.8]), 0).tolist() == [1, 0, -1]
    assert whole_parts(np.array([[0, 1.3, 8.7], [0, 10, 0]]), 10).tolist() == [
        [0, 1, 9],
        [0, 10, 0],
    ]


def test_equal_sums_are_paired_off_before_the_largest_debt_is_paid():
    table = payments("abcde", np.array([-500, -400, 400, 300, 200]))

    assert table.to_numpy().tolist() == [["a", "d", 3], ["a", "e", 2], ["b", "c", 4]]


@pytest.mark.parametrize("seed", range(5))
def test_payments_settle_every_member_to_the_cent_in_fewer_transfers(seed):
    owed = np.random.default_rng(seed).normal(size=40) * 10**seed
    cents = whole_parts(owed - owed.mean(), 0)

    table = payments(range(40), cents)

    got, paid = (np.bincount(table[s], table["amount"], 40) for s in ("payee", "payer"))
    assert got - paid == pytest.approx(cents / 100)
    assert len(table) < 40
    assert not set(table["payer"]) & set(table["payee"])
