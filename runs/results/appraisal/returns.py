"""The NPV, IRR and payback time of an investment.

Investments are paid at the start of a year, and cash flows at its end.
"""

import math
from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array

RETURNS = [
    *("npv", "irr", "payback_years", "discounted_payback_years"),
    *("life_cycle_cost", "lcoe", "benefit_cost_ratio"),
    "npv_with_value_left",
]


class Project(NamedTuple):
    """The money and energy of one member or of the community, each by year."""

    invested: Array  # its own money, paid as the year begins
    financed: Array  # what a lender or an investor pays for it at that time
    benefit: Array  # what the equipment and the community bring in, before financing
    costs: Array  # O&M and replacements, less tax relief
    financing: Array  # paid to lender and investor, with what is owed at the end
    generation_kwh: Array
    value_left: Array  # what the equipment is worth at the end, in the last year
    # A member's part of what the account spends as a year begins, beyond entry fees.
    account_capital: Array
    # The part of the cash flow that stays in an account which owns equipment.
    tied_up: Array

    @property
    def cash_flow(self) -> Array:
        """Return what is left at each year's end."""
        return self.benefit - self.costs - self.financing


def appraise(project: Project, rate: float) -> dict[str, float]:
    """Return the figures named in `RETURNS`, at the yearly discount `rate`.

    NPV, IRR and payback are those of the owners' own money. Life-cycle cost, LCOE and
    the benefit-cost ratio are those of the equipment, whoever lends the money for it.
    IRR and payback run from the first investment: earlier income is not its return.
    What an account that owns equipment holds or lacks counts in the NPV, but a member
    cannot spend it, and so it is in neither the IRR nor the payback.
    """
    invested, cash_flow = project.invested, project.cash_flow - project.tied_up
    factor = (1 + rate) ** -np.arange(1.0, len(cash_flow) + 1)
    # One year's start is the end of the year before.
    later, at_start = np.append(invested[1:], 0), np.append(1, factor[:-1])
    first = int((invested > 0).argmax())
    investment, worth = float(invested[first]), invested * at_start
    life_cycle_cost = float(
        worth.sum()
        + (project.financed + project.account_capital) @ at_start
        + project.costs @ factor
    )
    energy_kwh = float(project.generation_kwh @ factor)
    has_cost = life_cycle_cost > 0
    in_account = float(project.tied_up @ factor - project.account_capital @ at_start)
    value = npv(invested[0], cash_flow - later, rate) + in_account
    returns = (
        value,
        irr(investment, (cash_flow - later)[first:]),
        payback_years(invested[first:], cash_flow[first:]),
        payback_years(worth[first:], (cash_flow * factor)[first:]),
        life_cycle_cost,
        life_cycle_cost / energy_kwh if has_cost and energy_kwh else math.nan,
        float(project.benefit @ factor) / life_cycle_cost if has_cost else math.nan,
        value + float(project.value_left @ factor),
    )
    return dict(zip(RETURNS, returns, strict=True))


def npv(investment: float, cash_flow: Array, discount_rate: float) -> float:
    years = np.arange(1, len(cash_flow) + 1)
    return float((cash_flow / (1 + discount_rate) ** years).sum() - investment)


def irr(investment: float, cash_flow: Array) -> float:
    """Return the highest rate at which the NPV is zero, or NaN if there is none.

    A replacement can give several such rates. The NPV times (1 + rate)^N is a
    polynomial in 1 + rate, so its roots give all of them.
    """
    if investment <= 0:
        return math.nan
    roots = np.roots([-investment, *cash_flow])
    # A double root comes back as a pair with a small imaginary part.
    real = roots.real[(abs(roots.imag) < 1e-6) & (roots.real > 0)]
    return float(real.max() - 1) if len(real) else math.nan


def payback_years(invested: Array | float, cash_flow: Array) -> float:
    """Return the years until the running total reaches zero, or NaN if it never does.

    `invested` is one sum paid at time 0, or a sum for the start of each year. With
    several investments, payback comes after the last one that left the total below
    zero. Shares that are sold count as a negative investment.
    """
    so_far = np.cumsum(invested)
    if so_far[0] <= 0:
        return math.nan
    rounding = 1e-9 * so_far[0]  # sums of bills miss an exact zero by this
    owed = so_far - np.cumsum(cash_flow)
    begins_owing = owed + cash_flow > rounding
    renewed = np.flatnonzero(begins_owing & (np.diff(so_far, prepend=0) > 0))
    repaid = ~begins_owing | (owed <= rounding)
    repaid[: renewed[-1] if len(so_far) > 1 else 0] = False
    if not repaid.any():
        return math.nan
    year = int(repaid.argmax())
    if not begins_owing[year]:
        return float(year)
    return float(year + 1 + min(owed[year], 0) / cash_flow[year])
