"""The market's totals, and the community's own account."""

import numpy as np

from commonwatt.environment.arrays import fraction
from commonwatt.environment.ledger import Ledger
from commonwatt.environment.sharing.welfare import SUMMED, efficiency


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


def account(ledger: Ledger) -> dict[str, float]:
    """The members' bills sum to what the grid is paid, plus this balance."""
    paid, received, fees, imbalance = (
        float(ledger.monthly[column].sum())
        for column in ("paid", "received", "network_fee", "imbalance")
    )
    # An auctioneer keeps the gap between the two sides' prices, if there is one.
    gap = 0.0 if np.isclose(paid, received, rtol=1e-12, atol=1e-12) else paid - received
    return {
        "paid_by_takers": paid,
        "paid_to_givers": received,
        "network_fees": fees,
        "imbalance_charges": imbalance,
        "balance": gap + fees + imbalance,
    }
