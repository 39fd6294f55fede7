"""Who traded with whom in one interval, and in which market and round."""

import numpy as np

from commonwatt.environment.market.offers import Pairs, Part, Trades


def pairs_of(trades: Trades, row: int) -> Pairs:
    """Return the pairs that the rule matched, or else pair the members pro rata."""
    if trades.pairs:
        return trades.pairs(row)
    out_kwh, in_kwh = trades.out_kwh[row], trades.in_kwh[row]
    givers, takers = np.flatnonzero(out_kwh), np.flatnonzero(in_kwh)
    giver, taker = np.repeat(givers, len(takers)), np.tile(takers, len(givers))
    price_per_kwh = np.broadcast_to(trades.price_per_kwh, trades.out_kwh.shape)[row]
    kwh = out_kwh[giver] * (in_kwh[taker] / in_kwh.sum())
    # In a pool, only the side whose prices differ can give each pair its price.
    by_taker = len(kwh) and np.ptp(price_per_kwh[givers]) < np.ptp(
        price_per_kwh[takers]
    )
    price_per_kwh = price_per_kwh[taker if by_taker else giver]
    return Pairs(giver, taker, kwh, price_per_kwh, np.ones(len(kwh), dtype=bool))


def parts_of(trades: Trades, row: int) -> list[Part]:
    """Return the markets and rounds that one interval's trades were made in."""
    return trades.parts(row) if trades.parts else [Part("interval", 0, trades, row)]
