"""Means over seeds with their 95% confidence intervals, and paired differences."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from commonwatt.environment.arrays import Array
from commonwatt.runs.analysis.sweeps.design import REPEATS

_ESTIMATE = ("mean", "ci_low", "ci_high", "seeds")
# A key with more values than this, or with numbers, is compared only with its first.
_MOST_ALL_PAIRS = 8


class Repeats:
    """A sweep's totals as independent repeats at each point of its grid.

    Runs that share a seed are not independent, so each seed counts once, with its mean
    over the other repeats and the sample's draws. A seed with a failed run is left out.
    All seeds share the same seeds of behaviour, so the interval adds their own error.
    """

    def __init__(self, runs: pd.DataFrame, grid: dict[str, list[Any]]) -> None:
        repeats = [key for key in REPEATS if len(grid.get(key, ())) > 1]
        self.unit = repeats[0] if repeats else None  # the key whose values are counted
        self.keys = [key for key in grid if key not in REPEATS]
        totals = runs.loc[:, "error":].iloc[:, 1:]
        self._runs, self._metrics = runs, list(totals.columns)
        if self.unit is None:
            return
        axes = [*grid, "draw", "metric"]
        shape = (*map(len, grid.values()), -1)
        is_crossed = repeats[:2] == ["seed", "behaviour_seed"]
        units = repeats[: 1 + is_crossed]
        kept = [axes.index(key) for key in (*self.keys, *units)]
        others = [axis for axis in range(len(shape)) if axis not in kept]
        values = totals.to_numpy(float).reshape(*shape, len(self._metrics))
        values = np.where(np.isfinite(values), values, np.nan)
        # The axes are the grid's keys, then the seeds, and last the metrics.
        values = values.transpose(*others, *kept, -1)
        values = values.mean(axis=tuple(range(len(others))))
        self._values = values if is_crossed else values[..., None, :]
        numbers = np.arange(len(runs)).reshape(shape).transpose(*others, *kept)
        self._first_runs = numbers[(0,) * len(others)][(..., *[0] * len(units))]

    def means(self) -> pd.DataFrame:
        """Return a row for each point of the grid and each total."""
        parts = [
            self._rows(self._point(at), self._values[at])
            for at in np.ndindex(self._first_runs.shape)
        ]
        return pd.concat(parts, ignore_index=True)

    def differences(self) -> pd.DataFrame:
        """Return the differences between two values of one key, paired by seed."""
        parts = []
        for at in np.ndindex(self._first_runs.shape):
            for axis, key in enumerate(self.keys):
                for other in self._compared_with(at, axis):
                    labels = {"key": key, "against": str(self._point(other)[key])}
                    gaps = self._values[at] - self._values[other]
                    parts.append(self._rows(self._point(at) | labels, gaps))
        columns = [*self.keys, "key", "against", "metric", *_ESTIMATE]
        return (
            pd.concat(parts, ignore_index=True)
            if parts
            else pd.DataFrame(columns=columns)
        )

    def _compared_with(
        self, at: tuple[int, ...], axis: int
    ) -> Iterator[tuple[int, ...]]:
        count = self._first_runs.shape[axis]
        is_scale = self._runs[self.keys[axis]].dtype.kind in "if"
        for first, second in combinations(range(at[axis] + 1), 2):
            if second == at[axis] and not (
                first and (is_scale or count > _MOST_ALL_PAIRS)
            ):
                yield (*at[:axis], first, *at[axis + 1 :])

    def _point(self, at: tuple[int, ...]) -> dict[str, Any]:
        return {key: self._runs[key].iloc[self._first_runs[at]] for key in self.keys}

    def _rows(self, labels: dict[str, Any], by_seed: Array) -> pd.DataFrame:
        figures = dict(zip(_ESTIMATE, estimate(by_seed), strict=True))
        table = pd.DataFrame({**labels, "metric": self._metrics, **figures})
        return table[table["seeds"] > 0]


def estimate(by_seeds: Array) -> Sequence[np.ndarray]:
    """Return each metric's mean, the ends of Student's 95% interval, and its seeds.

    `by_seeds` is seeds x seeds of behaviour x metrics. The two kinds of seed are
    crossed random effects, whose degrees of freedom are combined as by Satterthwaite
    (1946).
    """
    from scipy.special import stdtrit

    parts = []
    for table in np.moveaxis(by_seeds, 2, 0):
        table = table[~np.isnan(table).any(axis=1)]
        mean = table.mean() if len(table) else np.nan
        variance, freedom = _variance_of_mean(table) if len(table) > 1 else (np.nan, 1)
        margin = np.sqrt(variance) * stdtrit(freedom, 0.975)
        parts.append((mean, mean - margin, mean + margin, len(table)))
    return [np.array(own) for own in zip(*parts, strict=True)] or [np.zeros(0)] * 4


def _variance_of_mean(table: Array) -> tuple[float, float]:
    """Return the variance of a crossed table's mean, and its degrees of freedom."""
    rows, columns = table.shape
    by_row, by_column = table.mean(axis=1), table.mean(axis=0)
    of_rows = by_row.var(ddof=1) / rows
    if columns == 1:
        return of_rows, rows - 1
    # The rows' means already hold the error of single runs, so it is taken off here.
    left = table - by_row[:, None] - by_column + table.mean()
    of_cells = (left**2).sum() / ((rows - 1) * (columns - 1)) / table.size
    of_columns = max(by_column.var(ddof=1) / columns - of_cells, 0.0)
    total, spread = (
        of_rows + of_columns,
        of_rows**2 / (rows - 1) + of_columns**2 / (columns - 1),
    )
    return total, total**2 / spread if spread else 1
