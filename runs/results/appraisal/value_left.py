"""What equipment is still worth when the run ends."""

import math
from collections.abc import Mapping

import numpy as np

from commonwatt.environment.arrays import Array, compounded, fraction
from commonwatt.environment.billing.costs import (
    Item,
    Purchases,
    items,
    payers,
    vat_factors,
    year_bought,
)
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.turnover.history import BATTERY, MembershipHistory

# These lives are assumed for equipment that states none. They affect only this value.
PV_LIFE_YEARS, BATTERY_LIFE_YEARS, OTHER_LIFE_YEARS = 25, 15, 20


def part_left(age_years: float, life_years: float, rate: float) -> float:
    """Return the part of its price that equipment is worth at this age.

    It is the present value of the remaining years, over that of the whole life. So
    equipment that brings the same each year, and just pays over its life, also just
    pays over any shorter run.
    """
    left_years = max(life_years - age_years, 0.0)
    if rate == 0:
        return left_years / life_years
    growth = math.log1p(rate)
    return math.expm1(-growth * left_years) / math.expm1(-growth * life_years)


def value_left(
    inputs: Inputs,
    history: MembershipHistory | None,
    bought: Purchases,
    cycle_lives_used: Mapping[str, float],
) -> Array:
    """Return the value that each member holds, and then the account, at the end.

    The value rests on what the owners paid, after grants and tax deductions. `bought`
    must include what a loan or an investor paid. `cycle_lives_used` has each battery's
    cycles over the run, divided by its cycle life.
    """
    finance, elapsed = inputs.scenario.finance, inputs.clock.years_elapsed
    level, net = compounded(finance.cost_escalation, len(elapsed)), vat_factors(inputs)
    unaided = 1 - fraction(bought.grant + bought.deduction, of=bought.price)
    value = np.zeros(len(net))
    for holder, item in items(inputs):
        if (first := year_bought(inputs, holder, item, history)) >= len(elapsed):
            continue
        years = float(elapsed[-1]) - first
        life = item.lifetime or math.inf
        if item.wears and cycle_lives_used[holder]:
            life = min(life, years / cycle_lives_used[holder])
        renewals = max(math.ceil(round(years / life, 9)) - 1, 0)
        columns, shares = payers(inputs, holder, history)
        if renewals:
            paid = (
                level[first + math.ceil(round(renewals * life, 9)) - 1] * net[columns]
            )
            years -= renewals * life
        else:
            first_shares = shares[min(first, len(shares) - 1)]
            paid = level[first] * (net * unaided[first])[columns]
            if history and holder in inputs.participants.owners:
                paid = paid @ first_shares  # its shares may have changed hands
            if item.lifetime is None:
                life = min(life, _usual_life_years(item))
        left = part_left(years, life, finance.discount_rate)
        value[columns] += item.cost * paid * left * shares[-1]
    return value


def _usual_life_years(item: Item) -> float:
    if item.slot is None:
        return OTHER_LIFE_YEARS
    return BATTERY_LIFE_YEARS if item.slot == BATTERY else PV_LIFE_YEARS
