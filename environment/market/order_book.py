"""The log of a window's offers, with what became of each."""

import numpy as np
import pandas as pd

from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.offers import LEAST_KWH


def order_book(clearing: Clearing) -> pd.DataFrame:
    """Return a row for each offer in each interval, market and round.

    In a round the bids come first, from the highest, and then the asks from the lowest.
    The table is empty if there is no rule.
    """
    integers, numbers = np.zeros((4, 0), dtype=int), np.zeros((5, 0))
    found, window = [(*integers, *numbers)], clearing.window
    for offers, trades in clearing.rounds:
        kwh = offers.surplus_kwh + offers.deficit_kwh
        at = row, member = np.nonzero(kwh > LEAST_KWH)
        when = [offers.market != "day_ahead", offers.round]
        price_per_kwh = np.broadcast_to(trades.price_per_kwh, kwh.shape)
        amounts = (offers.surplus_kwh, kwh, offers.limit_per_kwh, price_per_kwh)
        found.append(
            (
                offers.first_interval + row,
                *(np.full(len(row), own) for own in when),
                member,
                *(own[at] for own in (*amounts, trades.out_kwh + trades.in_kwh)),
            )
        )
    columns = map(np.concatenate, zip(*found, strict=True))
    interval, market, rounds, member, surplus_kwh, kwh, limit, price, traded = columns
    is_ask = surplus_kwh > 0
    book = pd.DataFrame(
        {
            "interval": interval,
            "market": np.array(["day_ahead", "interval"], dtype=object)[market],
            "round": rounds,
            "member": np.array(clearing.needs.names, dtype=object)[member],
            "side": np.where(is_ask, "ask", "bid"),
            "kwh": kwh,
            "limit_per_kwh": limit,
            "traded_kwh": traded,
            "price_per_kwh": np.where(traded > 0, price, np.nan),
        }
    )
    merit = np.where(is_ask, limit, -limit)
    book = book.iloc[np.lexsort((merit, is_ask, rounds, market, interval))]
    # The day-ahead market has cleared the whole day.
    is_now = book["interval"].between(window.first, window.first + len(window) - 1)
    return book[is_now].reset_index(drop=True)
