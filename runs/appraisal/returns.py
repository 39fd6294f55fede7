"""NPV, IRR and payback of an investment at time 0 and cash flows at each year's end."""

import math

import numpy as np

from commonwatt.environment.arrays import Array

RETURNS = [
    *("npv", "irr", "payback_years", "discounted_payback_years"),
    *("life_cycle_cost", "lcoe", "benefit_cost_ratio"),
]


def appraise(
    investment: float, benefit: Array, costs: Array, generation_kwh: Array, rate: float
) -> dict[str, float]:
    """`benefit`, `costs` and generation are by year. The LCOE discounts energy too."""
    cash_flow = benefit - costs
    factor = (1 + rate) ** -np.arange(1.0, len(benefit) + 1)
    life_cycle_cost = investment + float(costs @ factor)
    energy_kwh = float(generation_kwh @ factor)
    has_cost = life_cycle_cost > 0
    returns = (
        npv(investment, cash_flow, rate),
        irr(investment, cash_flow),
        payback_years(investment, cash_flow),
        payback_years(investment, cash_flow * factor),
        life_cycle_cost,
        life_cycle_cost / energy_kwh if has_cost and energy_kwh else math.nan,
        float(benefit @ factor) / life_cycle_cost if has_cost else math.nan,
    )
    return dict(zip(RETURNS, returns, strict=True))


def npv(investment: float, cash_flow: Array, discount_rate: float) -> float:
    years = np.arange(1, len(cash_flow) + 1)
    return float((cash_flow / (1 + discount_rate) ** years).sum() - investment)


def irr(investment: float, cash_flow: Array) -> float:
    """The highest rate at which the NPV is zero; NaN if there is none.

    A replacement can give several. Times (1 + rate)^N, the NPV is a polynomial in
    1 + rate, so all of them are found.
    """
    if investment <= 0:
        return math.nan
    roots = np.roots([-investment, *cash_flow])
    # A double root comes back as a pair with a small imaginary part.
    real = roots.real[(abs(roots.imag) < 1e-6) & (roots.real > 0)]
    return float(real.max() - 1) if len(real) else math.nan


def payback_years(investment: float, cash_flow: Array) -> float:
    """When the running total first reaches zero; NaN if it never does."""
    owed = investment - np.cumsum(cash_flow)
    repaid = owed <= 1e-9 * investment  # sums of bills miss an exact zero by rounding
    if investment <= 0 or not repaid.any():
        return math.nan
    year = int(repaid.argmax())
    return float(year + 1 + min(owed[year], 0) / cash_flow[year])
