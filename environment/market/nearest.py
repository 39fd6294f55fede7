"""Donation to the nearest neighbours on the feeder."""

import numpy as np

from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.compiled import kernel
from commonwatt.environment.market.donation import at_internal_price
from commonwatt.environment.market.offers import (
    LEAST_KWH,
    SAME_PRICE,
    Offers,
    Pairs,
    Trades,
)


def nearest(offers: Offers) -> Trades:
    """Share between pairs one line apart first, then two apart, and so on.

    At one distance, each giver offers what it has to the takers there in proportion
    to their deficits, and a taker that is offered too much accepts pro rata.
    """
    one, other, starts = offers.pairs_by_distance
    net_kwh = offers.surplus_kwh - offers.deficit_kwh
    left_kwh = match_pairs(net_kwh, one, other, starts, np.zeros(0), None)
    out_kwh = offers.surplus_kwh - np.maximum(left_kwh, 0)
    in_kwh = offers.deficit_kwh - np.maximum(-left_kwh, 0)
    price_per_kwh = at_internal_price(offers, Trades(out_kwh, in_kwh)).price_per_kwh

    def pairs(row: int) -> Pairs:
        flow_kwh = np.zeros(len(one))
        match_pairs(net_kwh[row : row + 1], one, other, starts, flow_kwh, None)
        used = np.flatnonzero(flow_kwh)
        ends = np.array([one[used], other[used]])
        giver, taker = np.where(net_kwh[row, ends[0]] > 0, ends, ends[::-1])
        prices = np.broadcast_to(price_per_kwh, net_kwh.shape)[row]
        is_pooled = np.zeros(len(used), dtype=bool)
        return Pairs(giver, taker, flow_kwh[used], prices[giver], is_pooled)

    return Trades(out_kwh, in_kwh, price_per_kwh, pairs)


@kernel
def match_pairs(
    net_kwh: Array,
    one: Integers,
    other: Integers,
    starts: Integers,
    flow_kwh: Array,
    prices: tuple[Array, Array] | None,
) -> Array:
    """Return each member's remaining surplus (positive) or deficit (negative).

    Pairs trade rank by rank, and `starts` says where each rank begins. Each pair's kWh
    are added to `flow_kwh`, unless that array is empty. With `prices`, which are the
    members' limits and each pair's fee, a pair trades only if its bid covers its ask
    and its fee.
    """
    left_kwh = net_kwh.copy()
    live = np.empty(len(one), dtype=np.int64)
    for t, left in enumerate(left_kwh):
        is_open = left.max() > LEAST_KWH and left.min() < -LEAST_KWH
        for distance in range(len(starts) - 1):
            while is_open:
                count = 0
                for pair in range(starts[distance], starts[distance + 1]):
                    a, b = left[one[pair]], left[other[pair]]
                    if max(a, b) > LEAST_KWH and min(a, b) < -LEAST_KWH:
                        if prices is not None:
                            gain = prices[0][t, other[pair]] - prices[0][t, one[pair]]
                            if gain * np.sign(a) < prices[1][pair] - SAME_PRICE:
                                continue
                        live[count] = pair
                        count += 1
                if not count:
                    break
                _exchange(left, one, other, live[:count], flow_kwh)
                is_open = left.max() > LEAST_KWH and left.min() < -LEAST_KWH
    return left_kwh


@kernel
def _exchange(
    left: Array, one: Integers, other: Integers, pairs: Integers, flow_kwh: Array
) -> None:
    """Make one round of offers, which fills a taker or empties every giver."""
    had = left.copy()
    asked_of, offered_to = np.zeros_like(had), np.zeros_like(had)
    ends = [
        (one[p], other[p]) if had[one[p]] > 0 else (other[p], one[p]) for p in pairs
    ]
    for giver, taker in ends:
        asked_of[giver] -= had[taker]
    for giver, taker in ends:
        offered_to[taker] -= had[giver] * had[taker] / asked_of[giver]
    for index, (giver, taker) in enumerate(ends):
        offered = -had[giver] * had[taker] / asked_of[giver]
        kwh = offered * min(1.0, -had[taker] / offered_to[taker])
        left[giver] = max(left[giver] - kwh, 0.0)
        left[taker] = min(left[taker] + kwh, 0.0)
        if len(flow_kwh):
            flow_kwh[pairs[index]] += kwh
