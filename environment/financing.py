"""The loan and the investor that pay for part of the plants and community batteries."""

import numpy as np

from commonwatt.config.schema.account import Account as AccountTerms
from commonwatt.environment.arrays import Array
from commonwatt.environment.clock import Months
from commonwatt.environment.costs import joint_investment
from commonwatt.environment.inputs.prepare import Inputs


class Financing:
    """What a lender and an investor pay at the start, and what they get back."""

    def __init__(self, inputs: Inputs, terms: AccountTerms) -> None:
        self._loan, self._investor = terms.loan, terms.investor
        price = joint_investment(inputs) if terms.financed_share else 0.0
        self.borrowed = price * terms.loan.share if terms.loan else 0.0
        self.from_investor = price * terms.investor.share if terms.investor else 0.0

    def loan_payments(self, months: Months) -> Array:
        """Return each month's part of the equal yearly instalments, with interest."""
        loan = self._loan
        if loan is None:
            return np.zeros(len(months))
        annuity_years = ((1 + loan.rate) ** -np.arange(1.0, loan.years + 1)).sum()
        instalment = self.borrowed / annuity_years * (months.year < loan.years)
        return instalment * (months.days / months.days_in_year)

    def investors_share(self, months: Months) -> Array:
        """Return the share of the income that the investor takes in each month."""
        if self._investor is None:
            return np.zeros(len(months))
        return self._investor.income_share * (months.year < self._investor.years)
