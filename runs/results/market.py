"""The market's totals."""

import numpy as np

from commonwatt.environment.arrays import fraction
from commonwatt.environment.billing.ledger import Ledger
from commonwatt.environment.market.welfare import SUMMED, efficiency


def market_totals(ledger: Ledger) -> dict[str, float]:
    traded_kwh, turnover, welfare, best_welfare, day_ahead_kwh = (
        ledger.market_totals.get(name, np.full(1, np.nan)) for name in SUMMED
    )
    totals = {
        "traded_kwh": np.nan_to_num(traded_kwh),
        "clearing_price": fraction(turnover, of=traded_kwh, otherwise=np.nan),
        "welfare": welfare,
        "best_welfare": best_welfare,
        "efficiency": efficiency(welfare, best_welfare),
        "day_ahead_kwh": np.nan_to_num(day_ahead_kwh),
    }
    return {name: float(total[0]) for name, total in totals.items()}
