"""The log of a window's trades: who gave how much to whom, worked out on request."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from commonwatt.config.participants import AGGREGATOR
from commonwatt.environment.arrays import Array, Integers, Mask
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.offers import (
    LEAST_KWH,
    Channel,
    Deal,
    Pairs,
    Part,
    with_charges,
)
from commonwatt.environment.market.pairs import pairs_of, parts_of


class _Rows(NamedTuple):
    """Some rows of the log. A party of -1 is the deal's counterparty."""

    giver: Integers
    taker: Integers
    kwh: Array
    price_per_kwh: Array
    pooled: Mask
    paid: Array
    received: Array


def transfers(clearing: Clearing, rows: Iterable[int]) -> pd.DataFrame:
    """Return a row for each pair that traded in these intervals of the window.

    Pooled energy has no set partner, so each giver's is spread over the takers in
    proportion to what they took, and `pooled` marks such rows. `paid` is what the row
    adds to the taker's bill, with fees and VAT, and `received` is what it takes off the
    giver's.
    """
    logs, found, labels = [_DealLog(clearing, deal) for deal in clearing.deals], [], []
    for row in rows:
        for log in (own for own in logs if own.has_trades[row]):
            for part in parts_of(log.deal.trades, row):
                for own in log.rows(part, row):
                    parties = log.names[own.giver], log.names[own.taker]
                    found.append((*parties, *own[2:]))
                    interval = clearing.window.first + row
                    labels.append((interval, *part[:2], log.deal.channel.name.lower()))
    nothing = (*np.zeros((2, 0), object), *np.zeros((2, 0)), np.zeros(0, bool))
    by_field = zip((*nothing, *np.zeros((2, 0))), *found, strict=True)
    table = pd.DataFrame(labels, columns=["interval", "market", "round", "channel"])
    table = table.loc[table.index.repeat([len(own[0]) for own in found])].assign(
        **dict(zip(_Rows._fields, map(np.concatenate, by_field), strict=True))
    )
    order = ["interval", "market", "round", "giver", "taker", "channel"]
    table = table[[*order, *_Rows._fields[2:]]].astype({"interval": int, "round": int})
    return table[table["kwh"] > LEAST_KWH].reset_index(drop=True)


class _DealLog:
    """The maker of one deal's rows, which knows what is billed on top of its price."""

    def __init__(self, clearing: Clearing, deal: Deal) -> None:
        needs, trades = clearing.needs, deal.trades
        self.deal, self._grid = deal, needs.grid
        # Where takers pay more than givers get, the aggregator stands between them.
        other = deal.counterparty or AGGREGATOR
        self.names = np.array([*needs.names, other], dtype=object)
        self.has_trades = (trades.out_kwh + trades.in_kwh).sum(axis=1) > 0
        self.has_trades |= trades.parts is not None  # two markets may cancel out

        nothing = np.zeros_like(needs.deficit_kwh)
        self._factor, self._for_takers, self._for_givers = nothing + 1, nothing, nothing
        passes_through = deal.channel is Channel.STORAGE and not deal.is_credited
        if deal.channel is Channel.GRID or passes_through:
            return
        charges = nothing + with_charges(needs, 0.0)
        self._factor = with_charges(needs, 1.0) - charges
        if not deal.is_credited:
            return
        is_storage = deal.channel is Channel.STORAGE
        self._for_takers = charges - clearing.network_fee_per_kwh * is_storage
        if needs.sharing.virtual and deal.channel is not Channel.SALE:
            # The meters are billed as if this deal had not been made.
            self._for_takers = self._for_takers + needs.grid.buy_per_kwh
            self._for_givers = needs.grid.sell_per_kwh * (not is_storage)

    def rows(self, part: Part, row: int) -> Iterator[_Rows]:
        """Yield the rows of one market's round, which is in the window's `row`."""
        trades, deal = part.trades, self.deal
        out_kwh, in_kwh = trades.out_kwh[part.row], trades.in_kwh[part.row]
        price = np.broadcast_to(trades.price_per_kwh, trades.out_kwh.shape)[part.row]
        if deal.counterparty is None:
            pairs = pairs_of(trades, part.row)
            if _add_up(pairs, out_kwh * price, in_kwh * price):
                # A buyer deals with each seller, at a price of their own.
                is_pooled = pairs.is_pooled & (deal.channel is not Channel.SALE)
                yield self._priced(pairs._replace(is_pooled=is_pooled), row)
                return
        buy = sell = price
        if deal.channel is Channel.GRID and np.ndim(trades.price_per_kwh) == 0:
            buy, sell = (prices[row] for prices in self._grid)
        for kwh, prices, side in ((out_kwh, sell, 1), (in_kwh, buy, -1)):
            members = np.flatnonzero(kwh)
            giver, taker = (members, np.full(len(members), -1))[::side]
            is_pooled = np.full(len(members), deal.counterparty is None)
            pairs = Pairs(giver, taker, kwh[members], prices[members], is_pooled)
            yield self._priced(pairs, row)

    def _priced(self, pairs: Pairs, row: int) -> _Rows:
        giver, taker, kwh, price, is_pooled, fee = pairs
        billed = (price + fee) * self._factor[row, taker] + self._for_takers[row, taker]
        paid = np.where(taker < 0, price, billed)
        received = price + self._for_givers[row, giver] * (giver >= 0)
        return _Rows(giver, taker, kwh, price, is_pooled, kwh * paid, kwh * received)


def _add_up(pairs: Pairs, received: Array, paid: Array) -> bool:
    """Return whether the pairs' prices give every member the money that it got."""
    money, fees = pairs.kwh * pairs.price_per_kwh, pairs.kwh * pairs.fee_per_kwh
    return all(
        (abs(np.bincount(side, own, len(due)) - due) <= 1e-12 + 1e-9 * abs(due)).all()
        for side, own, due in (
            (pairs.giver, money, received),
            (pairs.taker, money + fees, paid),
        )
    )
