"""What a market did in each interval, judged at its members' true grid prices."""

import numpy as np

from commonwatt.config.schema.base import LARGEST_NUMBER
from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.market.call_auctions import uniform_auction
from commonwatt.environment.market.donation import pro_rata, total
from commonwatt.environment.market.offers import (
    LEAST_KWH,
    Offers,
    Trades,
    after,
    copy_of,
    net_of_charges,
)
from commonwatt.environment.sums import over_members

MARKET_COLUMNS = (
    *("traded_kwh", "clearing_price", "equilibrium_price", "price_deviation"),
    *("welfare", "best_welfare", "efficiency", "day_ahead_kwh", "day_ahead_price"),
)
# These add up over time. Prices and ratios do not.
SUMMED = ("traded_kwh", "turnover", "welfare", "best_welfare", "day_ahead_kwh")


def market_figures(*markets: Trades) -> dict[str, Array]:
    """Return each interval's traded kWh, its turnover and the givers' mean price."""
    traded_kwh, turnover = np.zeros((2, len(markets[0].out_kwh)))
    for trades in markets:
        out_kwh, price_per_kwh = trades.out_kwh, trades.price_per_kwh
        kwh = over_members(out_kwh, out_kwh.shape[1])
        traded_kwh += kwh
        if isinstance(price_per_kwh, np.ndarray):
            turnover += (out_kwh * price_per_kwh).sum(axis=1)
        else:
            turnover += kwh * price_per_kwh
    traded_kwh[traded_kwh < LEAST_KWH] = 0
    return {
        "traded_kwh": traded_kwh,
        "turnover": turnover,
        "clearing_price": fraction(turnover, of=traded_kwh, otherwise=np.nan),
    }


def auction_figures(
    truth: Offers, trades: Trades, batteries: list[int]
) -> dict[str, Array]:
    """Return each interval's welfare, and how it compares with the best outcome.

    If batteries bid, an interval has no best outcome, so only welfare is returned.
    """
    out_kwh, price_per_kwh = trades.out_kwh, trades.price_per_kwh
    if batteries:
        # What a battery takes or gives is worth something only to those it serves.
        truth = copy_of(truth)
        for prices in truth.grid:
            prices[:, batteries] = 0
        truth.surplus_kwh[:, batteries] = out_kwh[:, batteries]
        truth.deficit_kwh[:, batteries] = trades.in_kwh[:, batteries]
        return {"welfare": welfare(net_of_charges(truth), trades)}
    book, traded_kwh = net_of_charges(truth), out_kwh.sum(axis=1)
    best = uniform_auction(book)
    equilibrium = _equilibrium_price(book, best)
    squares = (out_kwh * (price_per_kwh - equilibrium[:, None]) ** 2).sum(axis=1)
    got, most = welfare(book, trades), welfare(book, best)
    return {
        "equilibrium_price": equilibrium,
        "price_deviation": np.sqrt(fraction(squares, of=traded_kwh, otherwise=np.nan)),
        "welfare": got,
        "best_welfare": most,
        "efficiency": efficiency(got, most),
    }


def efficiency(welfare: Array, best_welfare: Array) -> Array:
    """Return welfare as a share of the best, or NaN where there was nothing to gain."""
    return fraction(welfare, of=best_welfare * (best_welfare > 1e-12), otherwise=np.nan)


def welfare(book: Offers, trades: Trades) -> Array:
    """Return what the trades are worth to the takers, less their cost to the givers.

    `book` has the true offers, net of charges. Prices only divide this gain. Energy
    promised beyond a meter comes from the grid, and energy taken beyond it goes back
    there. That can lose welfare, but reselling the grid's energy is no gain from trade.
    """
    buy, sell = book.grid
    used_kwh = np.minimum(trades.in_kwh, book.deficit_kwh)
    spared_kwh = np.minimum(trades.out_kwh, book.surplus_kwh)
    gain = used_kwh * buy + (trades.in_kwh - used_kwh) * sell
    loss = spared_kwh * sell + (trades.out_kwh - spared_kwh) * buy
    real_kwh = np.minimum(total(used_kwh), total(spared_kwh))
    real = pro_rata(real_kwh, used_kwh) * buy - pro_rata(real_kwh, spared_kwh) * sell
    return np.minimum((gain - loss).sum(axis=1), real.sum(axis=1))


def _equilibrium_price(book: Offers, best: Trades) -> Array:
    """Return the middle of the prices at which nobody wants to trade more or less."""
    left, limit = after(book, best), book.limit_per_kwh
    rounding_kwh = 1e3 * LEAST_KWH
    pushes_up = (best.out_kwh > 0) | (left.deficit_kwh > rounding_kwh)
    pushes_down = (best.in_kwh > 0) | (left.surplus_kwh > rounding_kwh)
    lowest = limit.max(axis=1, where=pushes_up, initial=-LARGEST_NUMBER)
    highest = limit.min(axis=1, where=pushes_down, initial=LARGEST_NUMBER)
    return np.where(best.out_kwh.any(axis=1), (lowest + highest) / 2, np.nan)
