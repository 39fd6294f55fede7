"""The refinement of coefficients on bills that prices per kWh do not explain.

Every trial is a run of the engine, so it counts every charge, battery and behaviour.
Runs take time, so the search moves shares between a few groups of members, and leaves
the proportions within a group and between the hours to the linear programme.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from commonwatt.environment.arrays import Array, Integers, fraction
from commonwatt.runs.analysis.rounding import HALF_A_CENT

MOST_GROUPS = 6
RUNS_PER_GROUP = 20
# The search starts with moves of this part of a mean group's share, and ends with moves
# of this part of the pool.
_FIRST_MOVE, _LAST_MOVE = 0.5, 2e-4


@dataclass(frozen=True, eq=False)
class Transfer:
    """A move of shares from some groups of members to others.

    Both arrays have a value for each member. `given` is the part of its own share that
    it gives up, and `taken` is its part of all that is given up.
    """

    given: Array
    taken: Array

    def applied_to(self, shares: np.ndarray) -> Array:
        """Return shares of slots x members after the move."""
        released = shares * self.given
        return shares - released + released.sum(axis=1, keepdims=True) * self.taken


def groups_by(surprise_per_kwh: Array, can_share: Array) -> Integers:
    """Return each member's group, so that members with a like surprise are together.

    The surprise is what a kWh saves on a member's bill beyond the programme's figure.
    Those who are never members get -1.
    """
    ranked = np.argsort(surprise_per_kwh, kind="stable")
    ranked, group = ranked[can_share[ranked] > 0], np.full(len(can_share), -1)
    group[ranked] = (
        np.arange(len(ranked)) * min(len(ranked), MOST_GROUPS) // len(ranked)
    )
    return group


def best_transfer(
    saving_after: Callable[[Transfer], float],
    saving_now: float,
    mean_shares: Array,
    group: Integers,
    load_shares: Array,
) -> Transfer | None:
    """Return the transfer that saves most, or None if none saves another half a cent.

    A group gives up the same part of each member's share, and divides what it takes by
    its members' `load_shares`.
    """
    from scipy.optimize import minimize  # slow to import

    is_in = (group == np.arange(group.max() + 1)[:, None]).astype(float)
    totals, count = is_in @ mean_shares, len(is_in)
    within = fraction(is_in * load_shares, of=(is_in @ load_shares)[:, None])
    # The largest group makes up the sum, since it has the most to give.
    largest = int(totals.argmax())
    best, most = None, saving_now + HALF_A_CENT

    def loss(others: Array) -> float:
        nonlocal best, most
        asked = np.insert(others, largest, 1 - others.sum())
        allowed = np.maximum(asked, 0) / np.maximum(asked, 0).sum()
        rise, fall = np.maximum(allowed - totals, 0), np.maximum(totals - allowed, 0)
        if not (rise.any() and fall.any()):
            return 0.0
        transfer = Transfer(
            fraction(fall, of=totals) @ is_in, rise / rise.sum() @ within
        )
        saving = saving_after(transfer)
        if saving > most:
            best, most = transfer, saving
        return saving_now - saving

    if count > 1:
        minimize(
            loss,
            np.delete(totals, largest),
            method="COBYLA",
            constraints={"type": "ineq", "fun": lambda x: np.append(x, 1 - x.sum())},
            tol=_LAST_MOVE,
            options={"rhobeg": _FIRST_MOVE / count, "maxiter": RUNS_PER_GROUP * count},
        )
    return best
