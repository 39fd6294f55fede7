"""Four divisions of the saving (Rego 2024, section 3.5.6), and indices of fairness."""

import math

import numpy as np

from commonwatt.environment.arrays import Array, fraction


def jain_index(values: Array) -> float:
    """Return Jain's index of fairness, or NaN if all values are zero.

    It is 1 if all n values are equal, and 1/n if one of them holds everything.
    """
    squares = float((values**2).sum())
    return float(values.sum()) ** 2 / (len(values) * squares) if squares else math.nan


def gini_index(values: Array) -> float:
    """Return the Gini index, or NaN unless the values have a positive sum.

    It is 0 if all n values are equal, and 1 - 1/n if one of them holds everything.
    Negative values can make it larger.
    """
    count, total = len(values), float(values.sum())
    weights = 2 * np.arange(count) + 1 - count
    return float(weights @ np.sort(values)) / (count * total) if total > 0 else math.nan


def fairness_index(benefit: Array, generation_kwh: Array) -> float:
    """Return Jain's index of the generators' benefit per kWh generated (Eq. 3.20)."""
    generates = generation_kwh > 0
    return jain_index(benefit[generates] / generation_kwh[generates])


def allocations(saving: Array, import_kwh: Array, merit: Array) -> dict[str, Array]:
    """Return each household's part of the total saving, under Eqs. 3.21 to 3.25."""

    def in_proportion(weights: Array) -> Array:
        return saving.sum() * fraction(weights, of=weights.sum(), otherwise=np.nan)

    return {
        "as_settled": saving,
        "equal": in_proportion(np.ones_like(saving)),
        # Eq. 3.24 says "consumption", but its symbol stands for grid imports.
        "consumption": in_proportion(import_kwh),
        "surplus_deficit": in_proportion(merit),
    }
