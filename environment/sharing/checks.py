"""What every rule's trades must satisfy."""

import numpy as np

from commonwatt.environment.arrays import Mask
from commonwatt.environment.sharing.offers import Offers, Trades

_TOLERANCE = 1e-9


def first_fault(offers: Offers, trades: Trades) -> tuple[int, str] | None:
    """The first interval of the window in which the trades cannot stand, and why."""
    given_kwh, taken_kwh = trades.out_kwh.sum(axis=1), trades.in_kwh.sum(axis=1)
    finite = np.isfinite(given_kwh + taken_kwh)
    if not finite.all():
        return int(finite.argmin()), "trades an amount that is not a finite number"
    slack_kwh = _TOLERANCE * (1 + given_kwh.max())
    faults: dict[str, Mask] = {
        "gives and takes different totals": abs(given_kwh - taken_kwh) > slack_kwh,
        "trades a negative amount": np.minimum(trades.out_kwh, trades.in_kwh) < 0,
        "has a member give more than it offered": (
            trades.out_kwh - offers.surplus_kwh > slack_kwh
        ),
        "has a member take more than it asked for": (
            trades.in_kwh - offers.deficit_kwh > slack_kwh
        ),
        "sets a price that is not a finite number": ~np.isfinite(
            np.atleast_1d(trades.price_per_kwh)
        ),
    }
    found = [(int(np.nonzero(at)[0][0]), why) for why, at in faults.items() if at.any()]
    return min(found, default=None)
