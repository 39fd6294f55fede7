"""Rounding that keeps a total."""

import numpy as np

from commonwatt.environment.arrays import Array, Integers

# Less than this is no difference to a member.
HALF_A_CENT = 0.005


def whole_parts(parts: Array, total: int) -> Integers:
    """Round `parts` to whole numbers that still sum to `total` on the last axis.

    All are rounded down, and those with the largest remainders get one more. Ties go to
    the first. So none is off by one or more.
    """
    parts = np.round(parts, 6)  # or 2.9999999999 would count on its remainder
    whole = np.floor(parts).astype(np.int64)
    order = np.argsort(np.round(whole - parts, 6), axis=-1, kind="stable")
    missing = total - whole.sum(axis=-1, keepdims=True)
    return whole + (np.argsort(order, axis=-1) < missing)
