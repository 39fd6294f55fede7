"""A series for every member, without storing a copy for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.compiled import kernel
from commonwatt.environment.mapped_loads import MappedLoads
from commonwatt.environment.sums import add_in_order

_ROWS_AT_ONCE = 200


@dataclass(frozen=True, eq=False)
class Columns:
    """Member m's series is `table[:, column[m]] * scale[m]`.

    Roofs that face one way share a column and differ by their kWp; members on one
    tariff share its prices; all constants share a column of ones.
    """

    table: np.ndarray | MappedLoads
    column: Integers
    scale: Array

    @classmethod
    def of(cls, series: Sequence[np.ndarray | float], intervals: int) -> Self:
        """Build the table. Members with the same array object share one column."""
        ones = np.ones(intervals)
        shapes = [one if isinstance(one, np.ndarray) else ones for one in series]
        scale = [1.0 if isinstance(one, np.ndarray) else one for one in series]
        distinct = {id(shape): shape for shape in shapes}
        position = {key: index for index, key in enumerate(distinct)}
        return cls(
            table=np.stack(list(distinct.values()), axis=1),
            column=np.array([position[id(shape)] for shape in shapes]),
            scale=np.array(scale, dtype=float),
        )

    def scaled(self, factor: Array) -> Self:
        return replace(self, scale=self.scale * factor)

    def read(self, rows: slice, factor: Array | float = 1.0) -> Array:
        """Return each member's series times its `factor`, as intervals x members."""
        column = None if self._is_in_order else self.column
        return _scaled(self.table[rows], column, self.scale * factor)

    @cached_property
    def is_constant(self) -> bool:
        """Whether the table holds only ones, so that every series is constant."""
        return bool((self.table[:] == 1).all())

    @cached_property
    def _is_in_order(self) -> bool:
        return np.array_equal(self.column, np.arange(self.table.shape[1]))

    def totals(self, intervals: int) -> Array:
        """Return each member's sum over the first `intervals`."""
        sums = np.zeros(self.table.shape[1])
        for first in range(0, intervals, _ROWS_AT_ONCE):
            add_in_order(
                self.table[first : min(first + _ROWS_AT_ONCE, intervals)], sums
            )
        return sums[self.column] * self.scale

    def mean(self, weights: Array) -> Array:
        """Return the mean over members in each interval. The weights must sum to 1."""
        return self.table[:] @ np.bincount(
            self.column, self.scale * weights, self.table.shape[1]
        )


@kernel
def _scaled(table: Array, column: Integers | None, scale: Array) -> Array:
    """Return each member's column times its scale.

    The first two branches are special cases of the third, and run faster.
    """
    values = np.empty((len(table), len(scale)))
    for t in range(len(table)):
        if column is None:
            for member in range(len(scale)):
                values[t, member] = table[t, member] * scale[member]
        elif table.shape[1] == 1:
            value = table[t, 0]
            for member in range(len(scale)):
                values[t, member] = value * scale[member]
        else:
            for member in range(len(scale)):
                values[t, member] = table[t, column[member]] * scale[member]
    return values
