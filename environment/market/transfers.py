"""One interval's offers, and who gave how much to whom, worked out on request."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from commonwatt.config.participants import AGGREGATOR
from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.offers import (
    LEAST_KWH,
    Channel,
    Deal,
    Pairs,
    Trades,
    among,
    select,
    with_charges,
)

COLUMNS = ["giver", "taker", "channel", "kwh", "price_per_kwh", "pooled"]
COLUMNS += ["paid", "received"]


def transfers(clearing: Clearing, row: int, names: Sequence[str]) -> pd.DataFrame:
    """Return a row for each pair that traded in the window's interval `row`.

    Pooled energy has no set partner, so each giver's is spread over the takers in
    proportion to what they took, and `pooled` marks such rows. `paid` is what the row
    adds to the taker's bill, with fees and VAT, and `received` is what it takes off the
    giver's.
    """
    members = np.array(names, dtype=object)
    parts = [
        pd.DataFrame(
            {"channel": deal.channel.name.lower(), "market": deal.market, **columns}
        )
        for deal in clearing.deals
        for columns in _rows(clearing, deal, row, members)
    ]
    has_two_markets = clearing.needs.sharing.day_ahead is not None
    table = pd.concat(parts, ignore_index=True)[COLUMNS + ["market"] * has_two_markets]
    return table[table["kwh"] > LEAST_KWH].reset_index(drop=True)


def order_book(clearing: Clearing, row: int) -> pd.DataFrame:
    """Return the bids from the highest, and then the asks from the lowest.

    The table is empty if there is no rule.
    """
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


def _rows(
    clearing: Clearing, deal: Deal, row: int, members: np.ndarray
) -> Iterator[dict[str, object]]:
    """Yield the columns of one deal's rows, in one or two parts."""
    trades, grid = deal.trades, select(clearing.needs, row).grid
    out_kwh, in_kwh = trades.out_kwh[row], trades.in_kwh[row]
    price = np.broadcast_to(trades.price_per_kwh, trades.out_kwh.shape)[row]
    everyone = np.arange(len(members))

    def columns(
        giver: Integers | str, taker: Integers | str, kwh: Array, price: Array
    ) -> dict[str, object]:
        paid = received = price
        if not isinstance(taker, str):
            factor, extra = _on_top_for_takers(clearing, deal, row)
            paid = price * factor[taker] + extra[taker]
        if not isinstance(giver, str) and _is_virtual(clearing, deal):
            received = price + grid.sell_per_kwh[giver] * (deal.counterparty is None)
        return {
            "giver": giver if isinstance(giver, str) else members[giver],
            "taker": taker if isinstance(taker, str) else members[taker],
            "kwh": kwh,
            "price_per_kwh": price,
            "pooled": deal.counterparty is None,
            "paid": kwh * paid,
            "received": kwh * received,
        }

    if deal.counterparty is None:
        pairs = pairs_of(trades, row)
        if _add_up(pairs, out_kwh * price, in_kwh * price):
            # A buyer deals with each seller, at a price of their own.
            is_pooled = pairs.is_pooled & (deal.channel is not Channel.SALE)
            yield columns(*pairs[:4]) | {"pooled": is_pooled}
            return
    # Where takers pay more than givers get, the aggregator stands between them.
    other = deal.counterparty or AGGREGATOR
    at_tariff = deal.channel is Channel.GRID and np.ndim(trades.price_per_kwh) == 0
    yield columns(everyone, other, out_kwh, grid.sell_per_kwh if at_tariff else price)
    yield columns(other, everyone, in_kwh, grid.buy_per_kwh if at_tariff else price)


def _add_up(pairs: Pairs, received: Array, paid: Array) -> bool:
    """Return whether the pairs' prices give every member the money that it got."""
    money = pairs.kwh * pairs.price_per_kwh
    return all(
        np.allclose(np.bincount(side, money, len(due)), due, rtol=1e-9, atol=1e-12)
        for side, due in ((pairs.giver, received), (pairs.taker, paid))
    )


def _on_top_for_takers(clearing: Clearing, deal: Deal, row: int) -> tuple[Array, Array]:
    """Return each taker's factor on the price, and its extra charges per kWh."""
    needs = select(clearing.needs, row)
    nothing = np.zeros_like(needs.deficit_kwh)
    passes_through = deal.channel is Channel.STORAGE and not deal.is_credited
    if deal.channel is Channel.GRID or passes_through:
        return nothing + 1, nothing
    extra = nothing + with_charges(needs, 0.0)
    factor = with_charges(needs, 1.0) - extra
    if not deal.is_credited:
        return factor, nothing
    if deal.channel is Channel.STORAGE:
        extra -= clearing.network_fee_per_kwh
    return factor, extra + needs.grid.buy_per_kwh * _is_virtual(clearing, deal)


def _is_virtual(clearing: Clearing, deal: Deal) -> bool:
    """Return whether the meters are billed as if this deal had not been made."""
    is_sharing = deal.is_credited and deal.channel is not Channel.SALE
    return is_sharing and clearing.needs.context.sharing.virtual
