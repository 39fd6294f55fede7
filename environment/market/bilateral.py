"""Trade in pairs, with preferred partners first and a fee by distance."""

import numpy as np

from commonwatt.environment.arrays import Array, Integers, fraction
from commonwatt.environment.market.nearest import match_pairs
from commonwatt.environment.market.offers import Offers, Pairs, Trades


def bilateral(offers: Offers) -> Trades:
    """Match members who name each other first, then one who names the other, then all.

    Within each of these, the nearest pairs go first, as under `nearest`. A pair trades
    if the bid covers the ask and the fee, `sharing.fee_per_line` for each line between
    the two. They share the rest of the gain equally, and the taker pays the fee.
    """
    if "pairs" not in offers.memory:
        offers.memory["pairs"] = _ranked_pairs(offers)
    one, other, starts, lines = offers.memory["pairs"]
    fee = lines * (offers.sharing.fee_per_line * offers.price_level)
    net_kwh, limit = offers.surplus_kwh - offers.deficit_kwh, offers.limit_per_kwh

    def pairs(row: int) -> Pairs:
        flow_kwh, now = np.zeros(len(one)), slice(row, row + 1)
        match_pairs(net_kwh[now], one, other, starts, flow_kwh, (limit[now], fee))
        used = np.flatnonzero(flow_kwh)
        ends = np.array([one[used], other[used]])
        giver, taker = np.where(net_kwh[row, ends[0]] > 0, ends, ends[::-1])
        price = (limit[row, giver] + limit[row, taker] - fee[used]) / 2
        is_pooled = np.zeros(len(used), dtype=bool)
        return Pairs(giver, taker, flow_kwh[used], price, is_pooled, fee[used])

    out_kwh, in_kwh, money = np.zeros((3, *net_kwh.shape))
    members = net_kwh.shape[1]
    for row in np.flatnonzero((net_kwh > 0).any(axis=1) & (net_kwh < 0).any(axis=1)):
        giver, taker, kwh, price, _, fees = pairs(int(row))
        out_kwh[row] = np.bincount(giver, kwh, members)
        in_kwh[row] = np.bincount(taker, kwh, members)
        money[row] = np.bincount(giver, kwh * price, members)
        money[row] += np.bincount(taker, kwh * (price + fees), members)
    return Trades(out_kwh, in_kwh, fraction(money, of=out_kwh + in_kwh), pairs)


def _ranked_pairs(offers: Offers) -> tuple[Integers, Integers, Integers, Array]:
    """Return all pairs' two ends in order, each rank's start, and the distances."""
    one, other = np.triu_indices(len(offers.names), k=1)
    lines, partners = offers.distances[one, other], offers.partners
    unnamed = 2 - partners[one, other].astype(int) - partners[other, one]
    order = np.lexsort((lines, unnamed))
    changes = np.diff([unnamed[order], lines[order]], prepend=-1, append=-1).any(axis=0)
    return one[order], other[order], np.flatnonzero(changes), lines[order]
