"""Which variants may be compared with each other, and which of them is best."""

import math
from collections.abc import Mapping

from commonwatt.runs.results.run_data import RunData

_RATES = {"discount_rate", "price_escalation", "sell_escalation", "cost_escalation"}


def comparable_groups(variants: Mapping[str, RunData]) -> list[list[str]]:
    """Group the variants that rest on the same assumptions, in the file's order."""
    groups: list[list[str]] = []
    for name, results in variants.items():
        alike = (own for own in groups if _assume_the_same(variants[own[0]], results))
        if group := next(alike, None):
            group.append(name)
        else:
            groups.append([name])
    return groups


def best_of(variants: Mapping[str, RunData], group: list[str]) -> str:
    """Return the variant with the highest NPV with value left, or else the first."""

    def gain(name: str) -> float:
        value = variants[name].community["npv_with_value_left"]
        return -math.inf if math.isnan(value) else value

    return max(group, key=gain)


def leading_variant(variants: Mapping[str, RunData]) -> str:
    """Return the best of the variants that have the first one's assumptions."""
    return best_of(variants, comparable_groups(variants)[0])


def _assume_the_same(one: RunData, other: RunData) -> bool:
    """Return whether two runs differ only in what the members could decide.

    Today's bills stand for the members, their loads and the prices that they pay.
    """
    today, other_today = (own.community["baseline_bill"] for own in (one, other))
    is_alike = math.isclose(today, other_today, rel_tol=1e-6, abs_tol=0.005)
    return is_alike and _circumstances(one) == _circumstances(other)


def _circumstances(results: RunData) -> tuple[object, ...]:
    scenario = results.scenario
    return (
        scenario.finance.model_dump(include=_RATES),
        scenario.currency,
        scenario.time.years,
        scenario.site,
        scenario.seed,
        scenario.tariff.sell,
    )
