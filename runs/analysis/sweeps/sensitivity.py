"""Sobol indices: how much of a result's variance each sampled key accounts for."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from commonwatt.environment.arrays import Array
from commonwatt.runs.analysis.sweeps.design import REPEATS, Design

INDICES = {
    "first_order": "S1",
    "first_order_ci": "S1_conf",
    "total": "ST",
    "total_ci": "ST_conf",
}
_ROUNDING = 1e-10  # a result that varies by less than this share does not vary


def sobol_indices(
    runs: pd.DataFrame, design: Design, metrics: Sequence[str]
) -> pd.DataFrame:
    """Return a row for each metric and sampled key, at each point of the grid."""
    grid = list(design.grid)
    plans = [key for key in grid if key not in REPEATS]
    repeats = tuple(axis for axis, key in enumerate(grid) if key in REPEATS)
    draws = design.shape[-1]
    first_runs = np.arange(design.runs).reshape(design.shape).min(axis=(*repeats, -1))
    rows = []
    for metric in metrics:
        means = runs[metric].to_numpy().reshape(design.shape).mean(axis=repeats)
        for run, values in zip(first_runs.flat, means.reshape(-1, draws), strict=True):
            point = {key: runs[key].iloc[run] for key in plans} | {"metric": metric}
            rows += [point | row for row in _indices(values, design)]
    return pd.DataFrame(rows, columns=[*plans, "metric", "key", *INDICES, "draws"])


def _indices(values: Array, design: Design) -> list[dict[str, object]]:
    from SALib.analyze import sobol

    # The estimators compare the runs of a draw, so one gap takes the whole draw out.
    blocks = values.reshape(design.size, design.block)
    blocks = blocks[np.isfinite(blocks).all(axis=1)]
    found = dict.fromkeys(INDICES.values(), np.full(len(design.sample), np.nan))
    if len(blocks) > 1 and np.ptp(blocks[:, [0, -1]]) > _ROUNDING * abs(blocks).max():
        with np.errstate(invalid="ignore", divide="ignore"):
            # SALib takes a seed of 0 for none.
            found = sobol.analyze(
                design.problem, blocks.ravel(), calc_second_order=False, seed=1
            )
    return [
        {"key": key, "draws": len(blocks)}
        | {column: float(found[name][n]) for column, name in INDICES.items()}
        for n, key in enumerate(design.sample)
    ]
