"""One interval's offers, and who gave how much to whom, worked out on request."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from commonwatt.environment.sharing.clearing import Clearing
from commonwatt.environment.sharing.offers import (
    LEAST_KWH,
    Channel,
    Deal,
    DetailedTrades,
    Pairs,
    Quote,
    Trades,
    among,
)

COLUMNS = ["giver", "taker", "channel", "kwh", "price_per_kwh"]


def transfers(
    deals: Sequence[Deal], grid: Quote, row: int, names: Sequence[str]
) -> pd.DataFrame:
    """A row for each pair that traded in the window's interval `row`.

    Energy in a pool has no address, so each giver's is spread over the takers in
    proportion to what they took. The price is what the giver was paid, or what the
    taker paid the grid.
    """
    members = np.array(names, dtype=object)
    parts = [part for deal in deals for part in _tables(deal, grid, row, members)]
    table = pd.concat(parts, ignore_index=True)[COLUMNS]
    return table[table["kwh"] > LEAST_KWH].reset_index(drop=True)


def order_book(clearing: Clearing, row: int) -> pd.DataFrame:
    """Bids from the highest, then asks from the lowest; empty if there is no rule."""
    offers = clearing.offers or among(clearing.needs, np.zeros(1, dtype=bool))
    trades = clearing.first_trades or Trades(offers.surplus_kwh, offers.deficit_kwh)
    is_ask, limit_per_kwh = offers.surplus_kwh[row] > 0, offers.limit_per_kwh[row]
    traded_kwh = trades.out_kwh[row] + trades.in_kwh[row]
    price_per_kwh = np.broadcast_to(trades.price_per_kwh, trades.out_kwh.shape)[row]
    book = pd.DataFrame(
        {
            "member": offers.names,
            "side": np.where(is_ask, "ask", "bid"),
            "kwh": offers.surplus_kwh[row] + offers.deficit_kwh[row],
            "limit_per_kwh": limit_per_kwh,
            "traded_kwh": traded_kwh,
            "price_per_kwh": np.where(traded_kwh > 0, price_per_kwh, np.nan),
        }
    ).iloc[np.lexsort((np.where(is_ask, limit_per_kwh, -limit_per_kwh), is_ask))]
    return book[book["kwh"] > LEAST_KWH].reset_index(drop=True)


def pairs_of(trades: Trades, row: int) -> Pairs:
    """As the rule matched them; if it only pooled them, in proportion."""
    if isinstance(trades, DetailedTrades) and trades.pairs:
        return trades.pairs(row)
    out_kwh, in_kwh = trades.out_kwh[row], trades.in_kwh[row]
    givers, takers = np.flatnonzero(out_kwh), np.flatnonzero(in_kwh)
    giver, taker = np.repeat(givers, len(takers)), np.tile(takers, len(givers))
    price_per_kwh = np.broadcast_to(trades.price_per_kwh, trades.out_kwh.shape)[row]
    kwh = out_kwh[giver] * (in_kwh[taker] / in_kwh.sum())
    return Pairs(giver, taker, kwh, price_per_kwh[giver])


def _tables(
    deal: Deal, grid: Quote, row: int, members: np.ndarray
) -> Iterator[pd.DataFrame]:
    def table(giver: object, taker: object, kwh: object, price: object) -> pd.DataFrame:
        values = (giver, taker, deal.channel.name.lower(), kwh, price)
        return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))

    trades, other = deal.trades, deal.counterparty
    if other is None:
        giver, taker, kwh, price_per_kwh = pairs_of(trades, row)
        yield table(members[giver], members[taker], kwh, price_per_kwh)
        return
    priced = deal.channel is Channel.GRID
    yield table(members, other, trades.out_kwh[row], grid.sell_per_kwh[row] * priced)
    yield table(other, members, trades.in_kwh[row], grid.buy_per_kwh[row] * priced)
