"""Rules that give surplus away, free or at the community's internal price.

All move min(S, D) of the total surplus S and deficit D, and differ in who is served.
"""

import numpy as np

from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.compiled import summing_kernel
from commonwatt.environment.sharing.equal_shares import equal_shares
from commonwatt.environment.sharing.offers import Offers, Trades
from commonwatt.environment.sums import over_members


def donation(offers: Offers) -> Trades:
    """Pro rata on both sides (Rego 2024, Eqs. 3.2-3.7)."""
    out_kwh, in_kwh = _meet(offers.surplus_kwh, offers.deficit_kwh)
    return Trades(out_kwh, in_kwh, offers.internal_price_per_kwh)


def equal_donation(offers: Offers) -> Trades:
    """The same amount from or to each member, but no more than its offer."""
    shared_kwh = np.minimum(total(offers.surplus_kwh), total(offers.deficit_kwh))
    return Trades(
        out_kwh=equal_shares(offers.surplus_kwh, shared_kwh.ravel()),
        in_kwh=equal_shares(offers.deficit_kwh, shared_kwh.ravel()),
        price_per_kwh=offers.internal_price_per_kwh,
    )


def need_first(offers: Offers) -> Trades:
    """Members with the priority tag are served first; pro rata within each class."""
    pooled = donation(offers)
    urgent_kwh = offers.deficit_kwh * offers.tagged(offers._venue.sharing.priority)
    shared_kwh = total(pooled.out_kwh)
    first_kwh = np.minimum(shared_kwh, total(urgent_kwh))
    in_kwh = pro_rata(first_kwh, urgent_kwh)
    in_kwh += pro_rata(shared_kwh - first_kwh, offers.deficit_kwh - urgent_kwh)
    return Trades(pooled.out_kwh, in_kwh, pooled.price_per_kwh)


def total(kwh: Array) -> Array:
    return over_members(kwh, kwh.shape[1])[:, None]


def pro_rata(amount_kwh: Array, claims_kwh: Array) -> Array:
    return claims_kwh * np.minimum(fraction(amount_kwh, of=total(claims_kwh)), 1)


@summing_kernel
def _meet(surplus_kwh: Array, deficit_kwh: Array) -> tuple[Array, Array]:
    out_kwh, in_kwh = np.empty(surplus_kwh.shape), np.empty(surplus_kwh.shape)
    for t in range(surplus_kwh.shape[0]):
        supply_kwh = demand_kwh = 0.0
        for member in range(surplus_kwh.shape[1]):
            supply_kwh += surplus_kwh[t, member]
            demand_kwh += deficit_kwh[t, member]
        shared_kwh = min(supply_kwh, demand_kwh)
        # At night nobody has a surplus, and 0/0 must mean no trade.
        given = shared_kwh / supply_kwh if shared_kwh > 0 else 0.0
        met = shared_kwh / demand_kwh if shared_kwh > 0 else 0.0
        for member in range(surplus_kwh.shape[1]):
            out_kwh[t, member] = surplus_kwh[t, member] * given
            in_kwh[t, member] = deficit_kwh[t, member] * met
    return out_kwh, in_kwh
