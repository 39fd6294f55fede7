"""A series for every member, without storing a copy for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from commonwatt.environment.arrays import Array, Integers


@dataclass(frozen=True, eq=False)
class Columns:
    """Member m's series is `table[:, column[m]] * scale[m]`.

    Roofs that face one way share a column and differ by their kWp; members on one
    tariff share its prices; all constants share a column of ones.
    """

    table: np.ndarray
    column: Integers
    scale: Array

    @classmethod
    def of(cls, series: Sequence[np.ndarray | float], intervals: int) -> Self:
        """Members that were handed the very same array share its column."""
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
        """Intervals x members, each member's series times its `factor`."""
        values = self.table[rows].take(self.column, axis=1)
        values *= self.scale * factor
        return values

    def mean(self, weights: Array) -> Array:
        """Over the members, by weights that sum to 1."""
        return self.table @ np.bincount(
            self.column, self.scale * weights, self.table.shape[1]
        )
