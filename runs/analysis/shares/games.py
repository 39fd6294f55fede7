"""The Shapley value and the nucleolus of any game.

A coalition is a whole number whose bit i is set if player i is in it. A game's `worth`
has a value for each of the 2^n coalitions, and 0 for the empty one.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate

import numpy as np

from commonwatt.environment.arrays import Array, Mask

_ZERO = 1e-9
_LEAST_DUAL = 1e-6  # those of one round sum to 1


def membership(coalitions: Iterable[int], players: int) -> Mask:
    """Return who is in each coalition, as coalitions x players."""
    size = (players + 7) // 8
    packed = b"".join(coalition.to_bytes(size, "little") for coalition in coalitions)
    table = np.frombuffer(packed, np.uint8).reshape(-1, size)
    return np.unpackbits(table, axis=1, count=players, bitorder="little").view(bool)


def coalition_of(players: Iterable[int]) -> int:
    return sum(1 << int(player) for player in players)


def shapley(worth: Array) -> Array:
    """Return what each player adds on joining, averaged over orders (Shapley 1953)."""
    players = len(worth).bit_length() - 1
    is_in = membership(range(len(worth)), players)
    # The chance that a player finds just these k others there before it.
    chance = [1 / (players * math.comb(players - 1, k)) for k in range(players)]
    values = np.zeros(players)
    for player in range(players):
        before = np.flatnonzero(~is_in[:, player])
        added = worth[before | 1 << player] - worth[before]
        values[player] = added @ np.take(chance, is_in[before].sum(axis=1))
    return values


def random_orders(
    players: int, pairs: int, rng: np.random.Generator
) -> list[list[int]]:
    """Return random orders, each followed by its reverse to reduce the variance."""
    drawn = (rng.permutation(players).tolist() for _ in range(pairs))
    return [own for order in drawn for own in (order, order[::-1])]


def growing(order: Sequence[int]) -> list[int]:
    """Return the coalitions that form as players join in this order."""
    return list(accumulate(1 << player for player in order))


def sampled_shapley(
    worth: Mapping[int, float], orders: Sequence[Sequence[int]]
) -> tuple[Array, Array]:
    """Return the mean over `random_orders`, and half the width of its 95% interval.

    Every order divides the whole worth, so the estimates add up to it too.
    """
    from scipy.special import stdtrit

    added = np.zeros((len(orders), len(orders[0])))
    for row, order in enumerate(orders):
        added[row, order] = np.diff([0, *map(worth.__getitem__, growing(order))])
    by_pair = (added[::2] + added[1::2]) / 2
    error = by_pair.std(axis=0, ddof=1) / math.sqrt(len(by_pair))
    return by_pair.mean(axis=0), stdtrit(len(by_pair) - 1, 0.975) * error


def can_satisfy_each(worth: Array) -> bool:
    """Return whether there is enough to give each player what it is worth alone."""
    alone = worth[1 << np.arange(len(worth).bit_length() - 1)]
    return bool(alone.sum() <= worth[-1] + _ZERO * abs(worth).max())


def nucleolus(worth: Array) -> Array:
    """Return the nucleolus of the game (Schmeidler 1969).

    A coalition's excess is its worth minus what its members get. The nucleolus makes
    the largest excess as small as possible, then the next largest, and so on. Nobody
    gets less than alone. If there is not enough for that, the prenucleolus is returned.
    """
    from scipy.linalg import null_space
    from scipy.optimize import linprog

    players = len(worth).bit_length() - 1
    is_in = membership(range(len(worth)), players).astype(float)
    # Only the gain from joining is divided. Scaled to 1, it suits the tolerances.
    alone = worth[1 << np.arange(players)]
    gain = worth - is_in @ alone
    scale = abs(gain).max()
    if scale <= _ZERO * abs(worth).max():
        return alone + gain[-1] / players
    gain /= scale
    least = min(gain[-1] / players, 0) if can_satisfy_each(worth) else None

    settled, amounts = is_in[-1:], gain[-1:]
    while len(settled) < players:
        # A coalition whose amount follows from the settled ones is left out.
        is_open = abs(is_in @ null_space(settled)).max(axis=1) > _ZERO
        rows = is_in[is_open]
        found = linprog(
            np.append(np.zeros(players), 1),
            A_ub=-np.column_stack([rows, np.ones(len(rows))]),
            b_ub=-gain[is_open],
            A_eq=np.column_stack([settled, np.zeros(len(settled))]),
            b_eq=amounts,
            bounds=[(least, None)] * players + [(None, None)],
            method="highs-ds",
            options={f"{s}_feasibility_tolerance": _ZERO for s in ("primal", "dual")},
        )
        if not found.success:
            raise RuntimeError(f"HiGHS found no nucleolus: {found.message}")
        # A coalition may be tight by chance in this one of many optima. Only those
        # with a positive dual are tight in all of them.
        for row in rows[-found.ineqlin.marginals > _LEAST_DUAL]:
            if np.linalg.matrix_rank(more := np.vstack([settled, row])) == len(more):
                settled, amounts = more, np.append(amounts, row @ found.x[:-1])
    return alone + scale * np.linalg.solve(settled, amounts)
