"""The market's totals, and the community's own account."""

import numpy as np
import pandas as pd

from commonwatt.environment.arrays import fraction
from commonwatt.environment.billing.ledger import Ledger
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.market.welfare import SUMMED, efficiency
from commonwatt.runs.results.appraisal.returns import irr


def market_totals(ledger: Ledger) -> dict[str, float]:
    traded_kwh, turnover, welfare, best_welfare = (
        ledger.market_totals.get(name, np.full(1, np.nan)) for name in SUMMED
    )
    totals = {
        "traded_kwh": np.nan_to_num(traded_kwh),
        "clearing_price": fraction(turnover, of=traded_kwh, otherwise=np.nan),
        "welfare": welfare,
        "best_welfare": best_welfare,
        "efficiency": efficiency(welfare, best_welfare),
    }
    return {name: float(total[0]) for name, total in totals.items()}


def account_by_month(inputs: Inputs, ledger: Ledger) -> pd.DataFrame:
    """Return the community account's income, outgoings and balance for each month."""
    clock = inputs.clock
    books = [
        {
            **statement.income,
            **statement.outgoings,
            "balance": statement.balance.round(12) + 0.0,
            "set_aside": statement.set_aside,
        }
        for statement in ledger.statements
    ]
    return pd.DataFrame(
        {
            "year": clock.months.year + 1,
            "month": clock.times(clock.months.start).strftime("%Y-%m"),
            **{name: np.concatenate([b[name] for b in books]) for name in books[0]},
        }
    )


def account_totals(by_month: pd.DataFrame, ledger: Ledger) -> dict[str, float]:
    totals = by_month.drop(columns=["year", "month"]).sum().to_dict()
    financing = ledger.account.financing
    returned = by_month.groupby("year")["to_investor"].sum().to_numpy()
    return totals | {
        "borrowed": financing.borrowed,
        "from_investor": financing.from_investor,
        "investor_irr": irr(financing.from_investor, returned),
    }
