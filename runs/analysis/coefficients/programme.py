"""The linear programme: which shares of the pool save the members most.

As a member's share grows, it passes the member's deficit in one interval after another,
and each time its worth bends down. The programme's variables are the straight pieces
between those kinks, so it needs no variable for an interval's flows. Credit above a
month's cap is a variable of its own, and is taken off.
"""

from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, Integers, Mask
from commonwatt.runs.analysis.coefficients.marginal_values import MarginalValues

DECIMALS = 6
# A year has too many kinks to list. Those near the last answer are all taken, and ever
# fewer further off. Once that answer stays, it is the optimum, as the worth is concave.
_STEPS = np.array([*range(1, 9), *(12 * 2 ** np.arange(13))])
_NEAR = np.concatenate([-_STEPS[::-1], [0], _STEPS])
_MOST_ROUNDS = 30
# Of shares that save the same, those nearest the usual ones win, by this part of a
# kWh's price. HiGHS would take an extreme, which fits other days badly.
_TIE_BREAK = 1e-5
_LEAST_POOL_KWH = 1e-6


class Pieces(NamedTuple):
    """An entry for each piece. Slopes are per kWh allocated."""

    member: Integers
    kwh: Array
    worth: Array
    over_cap: Array  # pieces x months
    is_above_usual: Mask


class TimeSlot:
    """Intervals that have one set of coefficients."""

    def __init__(self, marginal_values: MarginalValues, usual: Array) -> None:
        self._stakes, self._usual = marginal_values, usual.round(DECIMALS)
        self.pool_kwh = float(marginal_values.pool_kwh.sum())
        covering = np.minimum(
            marginal_values.deficit_kwh / marginal_values.pool_kwh[:, None], 1
        )
        self._kinks = np.sort(covering, axis=0).round(DECIMALS)
        self.is_listed_whole = len(self._kinks) <= len(_NEAR)

    def pieces(self, around: Array, months: Integers) -> Pieces:
        kinks = self._kinks
        if not self.is_listed_whole:
            ranks = (kinks < around).sum(axis=0) + _NEAR[:, None]
            ranks = np.unique(ranks.clip(0, len(kinks) - 1), axis=0)
            kinks = np.take_along_axis(kinks, ranks, axis=0)
        ends = [np.zeros_like(around), np.ones_like(around), self._usual]
        knots = np.sort(np.vstack([kinks, *ends]), axis=0)
        one_slot = np.zeros_like(self._stakes.month)
        outcome = self._stakes.outcome(knots[None], one_slot, months)
        worth, over_cap = (np.diff(own, axis=0) for own in outcome)
        widths = np.diff(knots, axis=0)
        piece, member = np.nonzero(widths)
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
    """Slots x members, as is `usual`, which a slot keeps if it has no pool."""
    has_pool = marginal_values.pool_kwh > _LEAST_POOL_KWH
    slots = {
        number: TimeSlot(
            marginal_values[has_pool & (slot_of_row == number)], usual[number]
        )
        for number in np.unique(slot_of_row[has_pool])
    }
    if not slots:
        return usual
    months = np.unique(marginal_values.month)
    over_cap = marginal_values.over_cap_by_month(months)
    best, most = usual, marginal_values.saving(usual, slot_of_row)
    for _ in range(_MOST_ROUNDS):
        pieces = [slot.pieces(best[number], months) for number, slot in slots.items()]
        shares = usual.copy()
        shares[[*slots]] = _solve(
            pieces, [s.pool_kwh for s in slots.values()], over_cap
        )
        saving = marginal_values.saving(shares, slot_of_row)
        if saving <= most + 1e-10 * abs(most):
            break
        best, most = shares, saving
        if all(slot.is_listed_whole for slot in slots.values()):
            break
    return best


def _solve(by_slot: list[Pieces], pool_kwh: list[float], over_cap: Array) -> Array:
    """`over_cap` is months x members, with no allocation."""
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
    found = linprog(
        np.append(
            _TIE_BREAK * pieces.is_above_usual - pieces.worth / price, [1] * caps
        ),
        A_ub=sparse.hstack([nearer, -sparse.eye_array(caps)]),
        b_ub=-over_cap.ravel() / price,
        A_eq=sparse.coo_array(
            (np.ones(count), (slot, np.arange(count))), (len(by_slot), count + caps)
        ),
        b_eq=pool_kwh,
        bounds=np.column_stack(
            [np.zeros(count + caps), np.append(pieces.kwh, [np.inf] * caps)]
        ),
        method="highs",
    )
    if not found.success:
        raise RuntimeError(f"HiGHS found no coefficients: {found.message}")
    kwh = np.zeros((len(by_slot), members))
    np.add.at(kwh, (slot, pieces.member), np.maximum(found.x[:count], 0))
    return kwh / kwh.sum(axis=1, keepdims=True)
