"""Offers may rest on forecasts; settlement rests on meters."""

from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.market.offers import Offers, Trades

# Without a stated imbalance price, a shortfall costs this much over the grid's price.
DEFAULT_PREMIUM = 0.25


class Imbalance(NamedTuple):
    """The grid makes up the gap, so the other side's trade stands."""

    short_kwh: Array  # promised and not delivered: imported
    spilt_kwh: Array  # taken and not used: exported
    charge: Array  # on top of what the tariff bills for those
    price_per_kwh: Array  # in all, on whichever of the two the member has


def imbalance(metered: Offers, trades: Trades) -> Imbalance:
    sharing, level = metered.context.sharing, metered.price_level
    buy, sell = metered.grid
    short_kwh = np.maximum(trades.out_kwh - metered.surplus_kwh, 0)
    spilt_kwh = np.maximum(trades.in_kwh - metered.deficit_kwh, 0)
    # Spilt energy costs as much, or asking for too many gifts would be free.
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
