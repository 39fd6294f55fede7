"""Rules that give surplus away."""

import numpy as np

from commonwatt.environment.arrays import fraction
from commonwatt.environment.sharing.offers import Offers, Trades


def donation(offers: Offers) -> Trades:
    """Give surplus away, pro rata on both sides (Rego 2024, Eqs. 3.2-3.7)."""
    supply_kwh = offers.surplus_kwh.sum(axis=1, keepdims=True)
    demand_kwh = offers.deficit_kwh.sum(axis=1, keepdims=True)
    shared_kwh = np.minimum(supply_kwh, demand_kwh)
    return Trades(
        out_kwh=offers.surplus_kwh * fraction(shared_kwh, of=supply_kwh),
        in_kwh=offers.deficit_kwh * fraction(shared_kwh, of=demand_kwh),
    )
