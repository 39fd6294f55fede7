"""What a grant pays for each item of equipment."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from commonwatt.config.schema.finance import Grant


class Application(NamedTuple):
    """One item of equipment for which a grant is asked."""

    plant: Hashable  # the same for all that is bought behind one meter in one year
    plant_kw: float
    cost: float  # 0 if the grant does not cover the item
    is_joint_at_start: bool  # whether a lump sum may pay for it


def grant_amounts(grant: Grant, applications: Sequence[Application]) -> list[float]:
    """Return the grant for each application, before any owner's cap."""
    amounts = [grant.share * cost for cost in _counted_costs(grant, applications)]
    if grant.amount is None:
        return amounts
    amounts = [
        amount * own.is_joint_at_start
        for amount, own in zip(amounts, applications, strict=True)
    ]
    total = sum(amounts)
    part = min(grant.amount / total, 1.0) if total else 0.0
    return [amount * part for amount in amounts]


def _counted_costs(grant: Grant, applications: Sequence[Application]) -> list[float]:
    """Return the costs, scaled down where a plant's sum is above its cap per kW."""
    caps = grant.caps_by_size
    if not caps:
        return [own.cost for own in applications]
    totals: dict[Hashable, float] = defaultdict(float)
    for own in applications:
        totals[own.plant] += own.cost
    counted = []
    for own in applications:
        kw = round(own.plant_kw, 6)
        most = kw * next((cap.per_kw for cap in caps if kw <= cap.up_to_kw), 0.0)
        counted.append(own.cost and own.cost * min(most / totals[own.plant], 1.0))
    return counted
