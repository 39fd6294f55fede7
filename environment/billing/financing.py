"""The loan and the investor that pay for part of the plants and community batteries."""

from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.account import AccountTable as AccountTerms
from commonwatt.environment.arrays import Array, Mask, fraction
from commonwatt.environment.billing.costs import joint_prices
from commonwatt.environment.clock import Months
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.turnover.history import MembershipHistory


class AccountParts(NamedTuple):
    """Each member's part of the financing and of the account, as months x members."""

    financing: Array  # what it bears of the payments to the lender and the investor
    financing_billed: Array  # as much of that as is on its bill
    kept_in_account: Array  # its part of the balance that is not paid out
    owed_at_end: Array  # its part of what is owed when the run ends, in the last year


class Financing:
    """What a lender and an investor pay at the start, and what they get back."""

    def __init__(
        self, inputs: Inputs, terms: AccountTerms, history: MembershipHistory | None
    ) -> None:
        self._inputs, self._history = inputs, history
        self._loan, self._investor = terms.loan, terms.investor
        self._follows_payout = terms.states("payout") and not terms.keeps_balance
        self._prices = joint_prices(inputs) if terms.financed_share else {}
        price = sum(self._prices.values())
        self.borrowed = price * terms.loan.share if terms.loan else 0.0
        self.instalment = 0.0  # a year, with interest
        if terms.loan:
            factor = annuity_factor(terms.loan.rate, terms.loan.years)
            self.instalment = self.borrowed / factor
        self.from_investor = price * terms.investor.share if terms.investor else 0.0

    def loan_payments(self, months: Months) -> Array:
        """Return each month's part of the equal yearly instalments, with interest."""
        loan = self._loan
        if loan is None:
            return np.zeros(len(months))
        is_due = months.year < loan.years
        return np.where(
            is_due, self.instalment * months.days / months.days_in_year, 0.0
        )

    def debt(self, years_elapsed: Array) -> Array:
        """Return the principal that is still owed after each of these times."""
        loan = self._loan
        if loan is None:
            return np.zeros(len(years_elapsed))
        left = [annuity_factor(loan.rate, n) for n in range(loan.years, -1, -1)]
        part = np.interp(years_elapsed, range(loan.years + 1), left) / left[0]
        return self.borrowed * part

    def investors_share(self, months: Months) -> Array:
        """Return the share of the income that the investor takes in each month."""
        if self._investor is None:
            return np.zeros(len(months))
        is_due = months.year < self._investor.years
        return np.where(is_due, self._investor.income_share, 0.0)

    def from_equipment(
        self, months: Months, revenue: Array, storage_income: Array
    ) -> Array:
        """Return what the investor takes on members' bills, as months x members.

        It takes its share of the `revenue` of plants and bidding batteries, and of the
        `storage_income` that the other community batteries pass to their owners.
        """
        participants = self._inputs.participants
        income = (
            revenue * np.isin(participants.names, [*participants.owners])
            + storage_income
        )
        return self.investors_share(months)[:, None] * income

    def loan_key(
        self, months: Months, key: Array, liable: Mask, outside: Mask | None = None
    ) -> Array:
        """Return each member's share of the instalments, as months x members.

        The loan paid for the owners' equipment, so the owners repay it, unless the
        scenario states a payout. `key` divides the rest of the account among those who
        are `liable` for it. `outside` stands in for the real history of membership.
        """
        if self._follows_payout or not self.borrowed:
            return key
        participants, owned = self._inputs.participants, np.zeros_like(key)
        for asset, price in self._prices.items():
            if self._history:
                owned += price * self._history.shares(asset, outside)[months.year]
            else:
                owned += [
                    price * participants.owners[asset].get(n, 0)
                    for n in participants.names
                ]
        owned *= liable | (np.arange(len(participants.members)) >= participants.inside)
        return _as_shares(owned, otherwise=key) * key.any(axis=1, keepdims=True)

    def parts(
        self,
        months: Months,
        *,
        key: Array,
        liable: Mask,
        from_equipment: Array,
        to_investor: Array,
        balance: Array,
        held_back: Array,
    ) -> AccountParts:
        """Divide the account's monthly `to_investor`, `balance` and loan among members.

        `key` is the payout's, and is zero where the account keeps its balance. What it
        keeps, or has `held_back` from a payout, belongs in equal parts to the members
        who are `liable` for it. A community of plants alone has no such member, and the
        plants then stand in for them.
        """
        is_paid_out = key.any(axis=1, keepdims=True)
        everyone = _as_shares(np.ones_like(key), otherwise=0.0)
        equal = _as_shares(np.ones_like(key) * liable, otherwise=everyone)
        holders = np.where(is_paid_out, key, equal)
        instalments = self.loan_payments(months)[:, None]
        loan = instalments * self.loan_key(months, holders, liable)
        from_account = (to_investor - from_equipment.sum(axis=1))[:, None] * holders
        kept = (balance[:, None] + instalments) * holders - loan
        loan_years, investor_years = self._years_owed()
        owed = loan_years * loan + investor_years * (from_equipment + from_account)
        return AccountParts(
            financing=from_equipment + from_account + loan,
            financing_billed=from_equipment + (from_account + loan) * is_paid_out,
            kept_in_account=np.where(is_paid_out, held_back[:, None] * equal, kept),
            owed_at_end=owed * (months.year[:, None] == self._inputs.clock.years - 1),
        )

    def _years_owed(self) -> tuple[float, float]:
        """Return what lender and investor are owed at the end, in last years' payments.

        The lender is owed the principal that is left. The investor is taken to get what
        it got in the last year until its term ends, and that is discounted.
        """
        loan, investor, years = self._loan, self._investor, self._inputs.clock.years
        rate = self._inputs.scenario.finance.discount_rate
        return (
            annuity_factor(loan.rate, loan.years - years) if loan else 0.0,
            annuity_factor(rate, investor.years - years) if investor else 0.0,
        )


def annuity_factor(rate: float, years: int) -> float:
    """Return the present value of 1 paid at the end of each of so many years."""
    return float(((1 + rate) ** -np.arange(1.0, years + 1)).sum())


def _as_shares(weights: Array, *, otherwise: Array | float) -> Array:
    """Return each row as shares of its sum, and `otherwise` for a row of zeros."""
    total = weights.sum(axis=1, keepdims=True)
    return np.where(total > 0, fraction(weights, of=total), otherwise)
