"""The sale of surplus to neighbouring buildings (Rego 2024, section 3.4.4)."""

import numpy as np

from commonwatt.environment.arrays import Array, Integers, fraction
from commonwatt.environment.compiled import kernel
from commonwatt.environment.market.offers import SAME_PRICE, Offers, Trades


def sell_to_buyers(
    offers: Offers, buyers: Integers, profit_factor: Array
) -> list[Trades]:
    """Return each buyer's purchases, serving the highest grid price first.

    A buyer takes from those sellers whom the grid pays less than it would pay the
    grid, in proportion to their surplus, and pays each a price between the two.
    Buyers with the same grid price share in proportion to their loads.
    """
    buy_per_kwh = offers.grid.buy_per_kwh.take(buyers, axis=1)
    sell_per_kwh = offers.grid.sell_per_kwh
    sold_kwh = _match(
        offers.surplus_kwh,
        sell_per_kwh,
        offers.deficit_kwh.take(buyers, axis=1),
        buy_per_kwh,
        np.argsort(-buy_per_kwh, axis=1, kind="stable"),
    )
    purchases = []
    for index, buyer in enumerate(buyers):
        out_kwh = sold_kwh[index]
        margin_per_kwh = buy_per_kwh[:, index, None] - sell_per_kwh
        price_per_kwh = sell_per_kwh + profit_factor[index] * margin_per_kwh
        in_kwh = np.zeros_like(out_kwh)
        in_kwh[:, buyer] = out_kwh.sum(axis=1)
        paid = (out_kwh * price_per_kwh).sum(axis=1)
        price_per_kwh[:, buyer] = fraction(paid, of=in_kwh[:, buyer])
        purchases.append(Trades(out_kwh, in_kwh, price_per_kwh))
    return purchases


@kernel
def _match(
    surplus_kwh: Array,
    sell_per_kwh: Array,
    need_kwh: Array,
    buy_per_kwh: Array,
    dearest_first: Integers,
) -> Array:
    """Return the kWh that are sold, as buyers x intervals x sellers."""
    intervals, sellers = surplus_kwh.shape
    buyers = need_kwh.shape[1]
    sold_kwh = np.zeros((buyers, intervals, sellers))
    for t in range(intervals):
        left_kwh, order, first = surplus_kwh[t].copy(), dearest_first[t], 0
        while first < buyers:
            price, end, demand_kwh = buy_per_kwh[t, order[first]], first, 0.0
            while end < buyers and buy_per_kwh[t, order[end]] >= price - SAME_PRICE:
                demand_kwh += need_kwh[t, order[end]]
                end += 1
            supply_kwh = 0.0
            for seller in range(sellers):
                supply_kwh += left_kwh[seller] * (sell_per_kwh[t, seller] < price)
            for seller in range(sellers if supply_kwh > 0 and demand_kwh > 0 else 0):
                if sell_per_kwh[t, seller] < price:
                    taken_kwh = left_kwh[seller] * min(1.0, demand_kwh / supply_kwh)
                    left_kwh[seller] -= taken_kwh
                    for buyer in order[first:end]:
                        share = need_kwh[t, buyer] / demand_kwh
                        sold_kwh[buyer, t, seller] = taken_kwh * share
            first = end
    return sold_kwh
