"""What the account must hold back from payouts, if it owns equipment."""

from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, compounded
from commonwatt.environment.billing.costs import (
    items,
    purchases,
    replacements_by_year,
    vat_factors,
)
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.turnover.history import MembershipHistory


class Reserves(NamedTuple):
    """The costs that the account plans for its own equipment."""

    at_start: float  # the price, less the grant and what a loan or an investor pays
    yearly: Array  # upkeep, and savings towards what is bought later


def reserves(
    inputs: Inputs, history: MembershipHistory | None, financed_share: float
) -> Reserves:
    """Return the planned costs. Each later purchase is saved for in equal parts.

    A battery is planned for by its `lifetime`. If its cycles end it sooner, the account
    pays the difference from what it holds.
    """
    owned, elapsed = inputs.participants.owned_by_community, inputs.clock.years_elapsed
    yearly = np.zeros(len(elapsed))
    if not owned:
        return Reserves(0.0, yearly)
    level = compounded(inputs.scenario.finance.cost_escalation, len(elapsed))
    level = level * vat_factors(inputs)[-1]
    for holder, item in items(inputs):
        if holder not in owned:
            continue
        yearly[item.year :] += item.om * level[item.year :]
        if item.lifetime:
            ages, since = np.maximum(elapsed - item.year, 0), item.year
            counts = replacements_by_year(item.lifetime, ages)
            for year in np.flatnonzero(counts).tolist():
                price = counts[year] * item.cost * level[year]
                yearly[since : year + 1] += price / (year + 1 - since)
                since = year + 1
    bought = purchases(inputs, history, financed_share)
    at_start, *later = (bought.price - bought.grant)[:, -1].tolist()
    for year, price in enumerate(later, start=1):
        yearly[:year] += price / year
    return Reserves(at_start, yearly)
