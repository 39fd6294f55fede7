"""Who gave how much to whom, worked out on request from one interval's deals."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from commonwatt.environment.sharing.offers import Channel, Deal, Quote

COLUMNS = ["giver", "taker", "channel", "kwh", "price_per_kwh"]
# What is left of an offer after rounding is no trade.
_LEAST_KWH = 1e-12


def transfers(
    deals: Sequence[Deal], grid: Quote, row: int, names: Sequence[str]
) -> pd.DataFrame:
    """A row for each pair that traded in the window's interval `row`.

    Energy in a pool has no address, so each giver's is spread over the takers in
    proportion to what they took. The price is what the giver was paid, or what the
    taker paid the grid.
    """
    members = np.array(names, dtype=object)
    parts = [part for deal in deals for part in _pairs(deal, grid, row, members)]
    table = pd.concat(parts, ignore_index=True)[COLUMNS]
    return table[table["kwh"] > _LEAST_KWH].reset_index(drop=True)


def _pairs(
    deal: Deal, grid: Quote, row: int, members: np.ndarray
) -> Iterator[pd.DataFrame]:
    trades = deal.trades
    out_kwh, in_kwh = trades.out_kwh[row], trades.in_kwh[row]
    price_per_kwh = np.broadcast_to(trades.price_per_kwh, trades.out_kwh.shape)[row]
    if deal.channel is Channel.GRID:
        price_per_kwh = np.where(
            in_kwh > 0, grid.buy_per_kwh[row], grid.sell_per_kwh[row]
        )
    givers, takers = np.flatnonzero(out_kwh), np.flatnonzero(in_kwh)

    def table(giver: object, taker: object, kwh: object, price: object) -> pd.DataFrame:
        channel = deal.channel.name.lower()
        values = (giver, taker, channel, kwh, price)
        return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))

    if deal.channel in (Channel.STORAGE, Channel.GRID):
        other = deal.counterparty
        yield table(members[givers], other, out_kwh[givers], price_per_kwh[givers])
        yield table(other, members[takers], in_kwh[takers], price_per_kwh[takers])
        return
    giver, taker = np.repeat(givers, len(takers)), np.tile(takers, len(givers))
    kwh = out_kwh[giver] * (in_kwh[taker] / in_kwh.sum())
    yield table(members[giver], members[taker], kwh, price_per_kwh[giver])
