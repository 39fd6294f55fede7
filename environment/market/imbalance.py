"""The gap between what members traded on a forecast and what their meters read."""

from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.market.offers import Offers, Trades

# Without a stated imbalance price, a shortfall costs this much over the grid's price.
DEFAULT_PREMIUM = 0.25


class Imbalance(NamedTuple):
    """The energy that the grid supplies or takes so that a trade holds, and its
    cost.
    """

    short_kwh: Array  # promised and not delivered: imported
    spilt_kwh: Array  # taken and not used: exported
    charge: Array  # on top of what the tariff bills for those
    price_per_kwh: Array  # in all, on whichever of the two the member has


def imbalance(metered: Offers, trades: Trades) -> Imbalance:
    sharing, level = metered.context.sharing, metered.price_level
    buy, sell = metered.grid
    short_kwh = np.maximum(trades.out_kwh - metered.surplus_kwh, 0)
    spilt_kwh = np.maximum(trades.in_kwh - metered.deficit_kwh, 0)
    # Spilt energy bears the same premium. Otherwise it would cost nothing to ask for
    # too much donated energy.
    premium = DEFAULT_PREMIUM * abs(buy)
    spill_price, short_price = np.minimum(sell, 0) - premium, buy + premium
    if sharing.imbalance_price is not None:
        short_price = np.full_like(buy, sharing.imbalance_price * level)
    if sharing.spill_price is not None:
        spill_price = np.full_like(sell, sharing.spill_price * level)
    charge = short_kwh * (short_price - buy) + spilt_kwh * (sell - spill_price)
    return Imbalance(
        short_kwh, spilt_kwh, charge, np.where(short_kwh > 0, short_price, spill_price)
    )
