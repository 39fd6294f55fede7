"""A linear programme in which some pairs of variables may not both be positive."""

from time import monotonic
from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, Integers

_ZERO = 1e-7  # HiGHS's own tolerance
_COST_SCALE = 1e4  # lifts the costs that only break ties above that tolerance


class Solution(NamedTuple):
    values: Array | None  # None if none was found in time
    gap: float | None  # that it stopped at; None if it reached the one asked for


class Programme:
    """A linear programme. Its variables are added in blocks and known by position."""

    def __init__(self) -> None:
        self._cost, self._low, self._high = np.zeros((3, 0))
        self._is_binary = np.zeros(0, dtype=bool)
        self._entries: list[tuple[Integers, Integers, Array]] = []
        self._row_low, self._row_high = np.zeros((2, 0))
        self._pairs: list[tuple[Integers, Integers]] = []

    def variables(
        self,
        high: Array,
        cost: Array | float = 0.0,
        low: Array | float = 0.0,
        *,
        binary: bool = False,
    ) -> Integers:
        first, ones = len(self._cost), np.ones(len(high))
        self._cost = np.append(self._cost, cost * ones)
        self._low, self._high = (
            np.append(self._low, low * ones),
            np.append(self._high, high),
        )
        self._is_binary = np.append(self._is_binary, np.full(len(high), binary))
        return np.arange(first, len(self._cost))

    def require(
        self,
        terms: list[tuple[Integers, Array | float]],
        low: Array | float = -np.inf,
        high: Array | float = np.inf,
        row_of: Integers | None = None,
    ) -> None:
        """Require the sum of the terms to lie between `low` and `high`.

        Each position is one constraint, unless `row_of` groups the positions.
        """
        row_of = np.arange(len(terms[0][0])) if row_of is None else row_of
        if not len(row_of):
            return
        for variables, factor in terms:
            rows = len(self._row_low) + row_of
            self._entries.append((rows, variables, factor * np.ones(len(rows))))
        ones = np.ones(row_of[-1] + 1)
        self._row_low = np.append(self._row_low, low * ones)
        self._row_high = np.append(self._row_high, high * ones)

    def never_both(self, one: Integers, other: Integers) -> None:
        self._pairs.append((one, other))

    def solve(self, gap: float, time_limit_s: float) -> Solution:
        """Solve the programme, adding binary variables only where they are needed.

        A `never_both` pair gets one after a solution has made both positive.
        """
        deadline = monotonic() + time_limit_s
        one, other = map(np.concatenate, zip(*self._pairs, strict=True))
        is_free = np.ones(len(one), dtype=bool)
        while True:
            solution = self._solve_once(gap, max(deadline - monotonic(), 0.01))
            if solution.values is None:
                return solution
            broken = is_free & (
                np.minimum(solution.values[one], solution.values[other]) > _ZERO
            )
            if not broken.any() or solution.gap is not None:
                return solution
            # A violation tends to move to nearby intervals, so they get one too.
            broken = is_free & (np.convolve(broken, np.ones(5), "full")[2:-2] > 0)
            is_free &= ~broken
            first, second = one[broken], other[broken]
            choice = self.variables(np.ones(len(first)), binary=True)
            self.require([(first, 1.0), (choice, -self._high[first])], high=0.0)
            self.require(
                [(second, 1.0), (choice, self._high[second])], high=self._high[second]
            )

    def _solve_once(self, gap: float, time_limit_s: float) -> Solution:
        from scipy.optimize import (  # HiGHS; slow to import
            Bounds,
            LinearConstraint,
            milp,
        )
        from scipy.sparse import coo_array

        rows, columns, factors = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = coo_array(
            (factors, (rows, columns)), (len(self._row_low), len(self._cost))
        )
        found = milp(
            self._cost * _COST_SCALE,
            constraints=LinearConstraint(matrix, self._row_low, self._row_high),
            integrality=self._is_binary,
            bounds=Bounds(self._low, self._high),
            options={"mip_rel_gap": gap, "time_limit": time_limit_s},
        )
        return Solution(
            found.x, None if found.success else found.get("mip_gap") or np.inf
        )
