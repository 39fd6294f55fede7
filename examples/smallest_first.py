"""A rule: the smallest needs are met in full first, at a fixed price."""

import numpy as np

import commonwatt


@commonwatt.rule("smallest_first")
def smallest_first(offers: commonwatt.Offers, price: float = 0.0) -> commonwatt.Trades:
    supply_kwh = left_kwh = offers.surplus_kwh.sum()
    in_kwh = np.zeros_like(offers.deficit_kwh)
    for member in np.lexsort((offers.random, offers.deficit_kwh)):
        in_kwh[member] = min(offers.deficit_kwh[member], left_kwh)
        left_kwh -= in_kwh[member]
    given = in_kwh.sum() / supply_kwh if supply_kwh else 0.0
    return commonwatt.Trades(offers.surplus_kwh * given, in_kwh, price)
