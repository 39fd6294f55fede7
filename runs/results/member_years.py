"""What each member pays and gets in each year, and when its money is back for good."""

from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, fraction
from commonwatt.runs.results.run_data import RunData


class MemberYears(NamedTuple):
    """Each member's own money, as years x members. What it pays is negative."""

    invested: Array  # as the year begins, with entry fees and shares
    saving: Array  # with its share of the plants, and before `financing`
    financing: Array  # to a lender or an investor, with what is owed at the end
    upkeep: Array
    replacements: Array
    tax_relief: Array

    @property
    def running_total(self) -> Array:
        return np.sum(self, axis=0).cumsum(axis=0)

    def lasting_payback(self) -> Array:
        return lasting_payback_years(-self.invested, np.sum(self[1:], axis=0))


def member_years(results: RunData) -> MemberYears:
    """Return the members' own money. It leaves out a cooperative's own funds."""
    tables = results.tables
    own, projects = tables.outlays, tables.projects
    financing = projects.financing
    if results.inputs.participants.owned_by_community:
        financing = tables.with_owners(tables.yearly["financing_billed"])
    costs = own.om + own.replacements - own.tax_relief
    saving = projects.cash_flow - projects.tied_up + costs + financing
    amounts = -projects.invested, saving, -financing, -own.om, -own.replacements
    return MemberYears(*(a[:, :-1] for a in (*amounts, own.tax_relief)))


def lasting_payback(results: RunData) -> float:
    """Return when the community has its money back for good, or NaN if it has not."""
    years = results.community_years
    cash_flow = years["cash_flow"].to_numpy()
    invested = cash_flow - np.diff(years["running_total"], prepend=0)
    return float(lasting_payback_years(invested[:, None], cash_flow[:, None])[0])


def members_payback(results: RunData) -> float:
    """Return when the members together have their own money back for good.

    Unlike `lasting_payback`, it leaves out what a cooperative holds or lacks.
    """
    participants = results.inputs.participants
    if not participants.owned_by_community:
        return lasting_payback(results)
    own = (amounts[:, : participants.inside] for amounts in member_years(results))
    together = MemberYears(*(amounts.sum(axis=1, keepdims=True) for amounts in own))
    return float(together.lasting_payback()[0])


def lasting_payback_years(invested: Array, cash_flow: Array) -> Array:
    """Return the years from the start after which the total stays at zero or above.

    Both arguments are years x members. The result is NaN where the total ends below
    zero. Unlike `payback_years`, it waits for later payments that undo the payback.
    """
    at_end = (cash_flow - invested).cumsum(axis=0)
    at_start = at_end - cash_flow
    is_behind = at_start < -0.005
    last = len(is_behind) - 1 - is_behind[::-1].argmax(axis=0)
    members = np.arange(len(last))
    part = fraction(
        -at_start[last, members], of=cash_flow[last, members], otherwise=1.0
    )
    years = np.where(is_behind.any(axis=0), last + np.minimum(part, 1), 0.0)
    return np.where(at_end[-1] < -0.005, np.nan, years)
