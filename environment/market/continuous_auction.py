"""The continuous double auction: offers arrive one by one, and trade on arrival."""

from heapq import heappop, heappush

import numpy as np

from commonwatt.environment.arrays import Array, Integers, fraction
from commonwatt.environment.compiled import kernel
from commonwatt.environment.market.offers import (
    LEAST_KWH,
    SAME_PRICE,
    Offers,
    Pairs,
    Trades,
)


def continuous_auction(offers: Offers) -> Trades:
    """Trade as members arrive, in a seeded random order (Gode and Sunder 1993).

    Each takes the best waiting offers that its limit allows, at their prices, and
    waits with the rest. Of two equal offers the earlier goes first.
    """
    net_kwh = offers.surplus_kwh - offers.deficit_kwh
    arrivals = np.argsort(offers.random, axis=1)
    traded_kwh, money, ends, terms = _trade(net_kwh, offers.limit_per_kwh, arrivals)

    def pairs(row: int) -> Pairs:
        made = terms[row, 0] > 0
        (giver, taker), (kwh, price_per_kwh) = ends[row][:, made], terms[row][:, made]
        return Pairs(giver, taker, kwh, price_per_kwh, np.zeros(len(kwh), dtype=bool))

    return Trades(
        out_kwh=traded_kwh * (net_kwh > 0),
        in_kwh=traded_kwh * (net_kwh < 0),
        price_per_kwh=fraction(money, of=traded_kwh),
        pairs=pairs,
    )


@kernel
def _trade(
    net_kwh: Array, limit: Array, arrivals: Integers
) -> tuple[Array, Array, Integers, Array]:
    intervals, members = net_kwh.shape
    traded_kwh, money = np.zeros_like(net_kwh), np.zeros_like(net_kwh)
    # Every match uses up one member's offer, so there are fewer matches than members.
    ends = np.zeros((intervals, 2, members), dtype=np.int64)  # giver, taker
    terms = np.zeros((intervals, 2, members))  # kWh, price
    for t in range(intervals):
        left_kwh, matches = np.abs(net_kwh[t]), 0
        # These are heaps of (price, turn) with the best first, so bids are negated. The
        # infinite entry keeps a heap from being empty, and never trades.
        asks, bids = [(np.inf, 0)], [(np.inf, 0)]
        for turn, member in enumerate(arrivals[t]):
            sells = net_kwh[t, member] > 0
            own, opposite = (asks, bids) if sells else (bids, asks)
            key = limit[t, member] if sells else -limit[t, member]
            while left_kwh[member] > LEAST_KWH and key + opposite[0][0] <= SAME_PRICE:
                waiting = arrivals[t, opposite[0][1]]
                kwh, price = min(left_kwh[member], left_kwh[waiting]), limit[t, waiting]
                for side, party in enumerate(
                    (member, waiting) if sells else (waiting, member)
                ):
                    left_kwh[party] -= kwh
                    traded_kwh[t, party] += kwh
                    money[t, party] += kwh * price
                    ends[t, side, matches] = party
                terms[t, 0, matches], terms[t, 1, matches] = kwh, price
                matches += 1
                if left_kwh[waiting] <= LEAST_KWH:
                    heappop(opposite)
            if left_kwh[member] > LEAST_KWH:
                heappush(own, (key, turn))
    return traded_kwh, money, ends, terms
