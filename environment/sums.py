"""Sums of intervals x members, in an order that does not depend on the window."""

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.compiled import kernel, summing_kernel


@kernel
def add_in_order(amounts: Array, totals: Array) -> None:
    """Add to each member's total, one interval after another."""
    for t in range(amounts.shape[0]):
        for member in range(amounts.shape[1]):
            totals[member] += amounts[t, member]


@summing_kernel
def over_members(amounts: Array, members: int) -> Array:
    """Return each interval's sum over the first `members` columns."""
    sums = np.empty(len(amounts))
    for t in range(len(amounts)):
        total = 0.0
        for member in range(members):
            total += amounts[t, member]
        sums[t] = total
    return sums


@summing_kernel
def add_both_ways(amounts: Array, totals: Array, members: int) -> Array:
    """Do the work of `add_in_order` and `over_members` in one pass."""
    sums = np.empty(len(amounts))
    for t in range(len(amounts)):
        total = 0.0
        for member in range(members):
            total += amounts[t, member]
            totals[member] += amounts[t, member]
        sums[t] = total
    if members < amounts.shape[1]:
        add_in_order(amounts[:, members:], totals[members:])
    return sums
