"""The linear programme: which shares of the pool save the members most.

As a member's share grows, it passes the member's deficit in one interval after another,
and each time its worth bends down. The programme's variables are the straight pieces
between those kinks, so it needs no variable for an interval's flows. Credit above a
month's cap is a variable of its own, and is taken off.

Where members come and go, each set of members has its own pieces. Its shares are the
coefficients over their sum in that set. That quotient is linearised around the last
answer, and the programme is solved again until the saving no longer rises.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, Integers, Mask
from commonwatt.runs.analysis.coefficients.marginal_values import (
    MarginalValues,
    among_members,
)

if TYPE_CHECKING:
    from scipy.sparse import coo_array

DECIMALS = 6
# A year has too many kinks to list. Those near the last answer are all taken, and ever
# fewer further off. Once that answer stays, it is the optimum, as the worth is concave.
_STEPS = np.array([*range(1, 9), *(12 * 2 ** np.arange(13))])
_NEAR = np.concatenate([-_STEPS[::-1], [0], _STEPS])
_MOST_ROUNDS = 60
# Of shares that save the same, those nearest the usual ones win, by this part of a
# kWh's price. HiGHS would take an extreme, which fits other days badly.
_TIE_BREAK = 1e-5
_LEAST_POOL_KWH = 1e-6
# In one round, the sum of a set's coefficients may move by at most this part of itself.
_WIDEST_REACH, _NARROWEST_REACH = 0.5, 1e-4
_LEAST_SUM = 0.001  # so that six decimals still tell its members apart


class Pieces(NamedTuple):
    """The straight pieces of the members' savings. Slopes are per kWh allocated."""

    member: Integers
    kwh: Array
    worth: Array
    over_cap: Array  # pieces x months
    is_above_usual: Mask


class TimeSlot:
    """Intervals that have the same coefficients and the same members."""

    def __init__(self, marginal_values: MarginalValues, usual: Array) -> None:
        self._values, self.is_member = marginal_values, marginal_values.is_member[0]
        self._usual = among_members(usual, self.is_member).round(DECIMALS)
        self.pool_kwh = float(marginal_values.pool_kwh.sum())
        covering = np.minimum(
            marginal_values.deficit_kwh / marginal_values.pool_kwh[:, None], 1
        )
        self._kinks = np.sort(covering, axis=0).round(DECIMALS)
        self.is_listed_whole = len(self._kinks) <= len(_NEAR)

    def pieces(self, around: Array, months: Integers) -> Pieces:
        kinks, around = self._kinks, among_members(around, self.is_member)
        if not self.is_listed_whole:
            ranks = (kinks < around).sum(axis=0) + _NEAR[:, None]
            ranks = np.unique(ranks.clip(0, len(kinks) - 1), axis=0)
            kinks = np.take_along_axis(kinks, ranks, axis=0)
        ends = [np.zeros_like(around), np.ones_like(around), self._usual]
        knots = np.sort(np.vstack([kinks, *ends]), axis=0)
        one_slot = np.zeros_like(self._values.month)
        outcome = self._values.outcome(knots[None], one_slot, months)
        worth, over_cap = (np.diff(own, axis=0) for own in outcome)
        widths = np.diff(knots, axis=0)
        piece, member = np.nonzero(widths * self.is_member)
        kwh = widths[piece, member] * self.pool_kwh
        return Pieces(
            member,
            kwh,
            worth[piece, member] / kwh,
            over_cap[piece, :, member] / kwh[:, None],
            knots[piece, member] >= self._usual[member],
        )


def best_shares(
    marginal_values: MarginalValues, slot_of_row: Integers, usual: Array
) -> Array:
    """Return the shares that save most, as slots x members.

    `usual` has the same shape. A slot with no energy to share keeps its usual shares.
    """
    sets, set_of_row = marginal_values.memberships
    has_pool = marginal_values.pool_kwh > _LEAST_POOL_KWH
    has_pool &= (usual @ sets.T)[slot_of_row, set_of_row] > 0
    key = slot_of_row * len(sets) + set_of_row
    keys = np.unique(key[has_pool])
    numbers = keys // len(sets)
    slots = [
        TimeSlot(marginal_values[has_pool & (key == own)], usual[number])
        for own, number in zip(keys, numbers, strict=True)
    ]
    if not slots:
        return usual
    months = np.unique(marginal_values.month)
    over_cap = marginal_values.over_cap_by_month(months)
    best, most = usual, marginal_values.saving(usual, slot_of_row)
    reach = _WIDEST_REACH if len(sets) > 1 else 0.0
    for _ in range(_MOST_ROUNDS):
        pieces = [
            s.pieces(best[n], months) for n, s in zip(numbers, slots, strict=True)
        ]
        ties = _ties(slots, numbers, best, reach) if reach else None
        kwh, found = _solve(pieces, [s.pool_kwh for s in slots], over_cap, ties)
        shares = usual.copy()
        shares[numbers] = (
            found[: best.size].reshape(best.shape)[numbers] if ties else kwh
        )
        shares /= shares.sum(axis=1, keepdims=True)
        saving = marginal_values.saving(shares, slot_of_row)
        if saving > most + 1e-10 * abs(most):
            best, most = shares, saving
            if not reach and all(slot.is_listed_whole for slot in slots):
                break
        elif (reach := reach / 4) < _NARROWEST_REACH:
            break
    return best


class Ties(NamedTuple):
    """Equations that make each slot's shares follow from the coefficients.

    There is one for each slot and member: share x `weight` + `matrix` @ x = 0.
    x holds the coefficients, then how far each slot's sum of them rises, and falls.
    """

    weight: Array
    matrix: "coo_array"
    bounds: Array
    cost: Array


def _ties(slots: list[TimeSlot], numbers: Integers, best: Array, reach: float) -> Ties:
    """Linearise share x sum = coefficient around `best`, whose rows `numbers` picks."""
    from scipy import sparse

    is_member = np.array([slot.is_member for slot in slots])
    last, members = best[numbers] * is_member, best.shape[1]
    sums = last.sum(axis=1)
    slot, member = np.nonzero(is_member)
    row, share = slot * members + member, last[slot, member] / sums[slot]
    coefficient, rise = numbers[slot] * members + member, best.size + slot
    matrix = sparse.coo_array(
        (
            np.concatenate([-np.ones(len(row)), share, -share]),
            (np.tile(row, 3), np.concatenate([coefficient, rise, rise + len(slots)])),
        ),
        (is_member.size, best.size + 2 * len(slots)),
    )
    # A member with no interval that has energy to share keeps its coefficient.
    is_free = np.isin(np.arange(best.size), coefficient)
    most_fall = np.clip(sums - _LEAST_SUM, 0, reach * sums)
    least = np.append(best.ravel() * ~is_free, np.zeros(2 * len(slots)))
    most = np.concatenate(
        [np.where(is_free, np.inf, best.ravel()), reach * sums, most_fall]
    )
    # A sum moves only if that gains something.
    cost = _TIE_BREAK * np.array([own.pool_kwh for own in slots])
    return Ties(
        sums,
        matrix,
        np.column_stack([least, most]),
        np.concatenate([np.zeros(best.size), cost, cost]),
    )


def _solve(
    by_slot: list[Pieces], pool_kwh: list[float], over_cap: Array, ties: Ties | None
) -> tuple[Array, Array]:
    """Return the kWh allocated, as slots x members, and the variables of the `ties`.

    `over_cap` is months x members, with no allocation.
    """
    from scipy import sparse
    from scipy.optimize import linprog  # HiGHS; slow to import

    pieces = Pieces(*map(np.concatenate, zip(*by_slot, strict=True)))
    slot = np.repeat(np.arange(len(by_slot)), [len(own.kwh) for own in by_slot])
    count, members, caps = len(slot), over_cap.shape[1], over_cap.size
    # Money is counted in kWh at the highest price, to suit the tolerances.
    price = abs(pieces.worth).max() or 1.0
    piece, month = np.nonzero(pieces.over_cap)
    nearer = sparse.coo_array(
        (
            pieces.over_cap[piece, month] / price,
            (month * members + pieces.member[piece], piece),
        ),
        (caps, count),
    )
    cost = np.append(
        _TIE_BREAK * pieces.is_above_usual - pieces.worth / price, [1] * caps
    )
    below = sparse.hstack([nearer, -sparse.eye_array(caps)])
    equal = sparse.coo_array(
        (np.ones(count), (slot, np.arange(count))), (len(by_slot), count + caps)
    )
    targets = np.array(pool_kwh)
    bounds = np.column_stack(
        [np.zeros(count + caps), np.append(pieces.kwh, [np.inf] * caps)]
    )
    if ties:
        rows, more = ties.matrix.shape
        weight = (ties.weight / targets)[slot]
        shares = sparse.coo_array(
            (weight, (slot * members + pieces.member, np.arange(count))),
            (rows, count + caps),
        )
        equal = sparse.block_array([[equal, None], [shares, ties.matrix]])
        below = sparse.hstack([below, sparse.coo_array((caps, more))])
        cost, bounds = np.append(cost, ties.cost), np.vstack([bounds, ties.bounds])
        targets = np.append(targets, np.zeros(rows))
    found = linprog(
        cost,
        A_ub=below,
        b_ub=-over_cap.ravel() / price,
        A_eq=equal,
        b_eq=targets,
        bounds=bounds,
        method="highs",
    )
    if not found.success:
        raise RuntimeError(f"HiGHS found no coefficients: {found.message}")
    x, kwh = np.maximum(found.x, 0), np.zeros((len(by_slot), members))
    np.add.at(kwh, (slot, pieces.member), x[:count])
    return kwh, x[count + caps :]
