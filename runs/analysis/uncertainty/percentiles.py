"""The percentiles and probabilities of the figures from many draws."""

import math

import numpy as np
import pandas as pd

from commonwatt.environment.arrays import Array
from commonwatt.runs.analysis.rounding import HALF_A_CENT

FIGURES = ("saving", "npv", "payback_years")
PERCENTS = (10, 50, 90)


def figures_of(table: pd.DataFrame) -> Array:
    """Return rows x `FIGURES`. A payback that is not reached becomes infinite."""
    is_asked = (table["investment"] > 0) & table["npv"].notna()
    payback = table["payback_years"].mask(
        is_asked & table["payback_years"].isna(), math.inf
    )
    return table.assign(payback_years=payback)[list(FIGURES)].to_numpy(float)


def percentiles(values: Array) -> list[float]:
    """Return P10, P50 and P90, interpolated linearly between the sorted draws.

    A percentile is infinite if the higher of its two neighbours is.
    """
    known = values[~np.isnan(values)]
    if not len(known):
        return [math.nan] * len(PERCENTS)
    is_reached = np.isfinite(known)
    between = np.percentile(
        np.where(is_reached, known, known[is_reached].max(initial=0)), PERCENTS
    )
    last_reached = is_reached.sum() - 1
    return [
        float(value) if percent * (len(known) - 1) <= 100 * last_reached else math.inf
        for percent, value in zip(PERCENTS, between, strict=True)
    ]


def ranges(draws: Array, *, has_npv: bool, value_left: float = 0.0) -> dict[str, float]:
    """Return the percentiles and chances of one party's draws x `FIGURES`.

    `value_left` is the present value of its equipment at the end, which counts against
    a loss.
    """
    saving, npv, payback_years = draws.T
    found = {
        f"{figure}_p{percent}": value
        for figure, own in zip(FIGURES, draws.T, strict=True)
        for percent, value in zip(PERCENTS, percentiles(own), strict=True)
    }
    gain = npv + value_left if has_npv else saving
    return found | {
        "chance_of_loss": _chance(gain < -HALF_A_CENT, gain),
        "chance_of_no_payback": _chance(np.isinf(payback_years), payback_years),
    }


def _chance(happens: np.ndarray, values: Array) -> float:
    return math.nan if np.isnan(values).all() else float(happens.mean())
