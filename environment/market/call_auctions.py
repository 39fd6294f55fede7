"""Auctions that clear all offers at once, matching high bids with low asks.

Offers at one price form a step of the curve, and are filled pro rata.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.compiled import kernel
from commonwatt.environment.market.equal_shares import equal_shares
from commonwatt.environment.market.offers import (
    LEAST_KWH,
    SAME_PRICE,
    Offers,
    Pairs,
    Trades,
)


def uniform_auction(offers: Offers) -> Trades:
    """Clear at one price, midway between the last accepted bid and ask.

    The price is NaN in an interval without trade.
    """
    out_kwh, in_kwh, _, margins = _clear(
        offers.surplus_kwh, offers.deficit_kwh, offers.limit_per_kwh
    )
    return Trades(out_kwh, in_kwh, margins.sum(axis=1, keepdims=True) / 2)


def pay_as_bid(offers: Offers) -> Trades:
    """Let each taker pay its own bid, to the givers that it meets in merit order."""
    out_kwh, in_kwh, price_per_kwh, _ = _clear(
        offers.surplus_kwh, offers.deficit_kwh, offers.limit_per_kwh
    )
    pairs = partial(_by_merit, out_kwh, in_kwh, offers.limit_per_kwh)
    return Trades(out_kwh, in_kwh, price_per_kwh, pairs)


def _by_merit(out_kwh: Array, in_kwh: Array, limit: Array, row: int) -> Pairs:
    """Pair the lowest asks with the highest bids. Offers at one price form a pool."""

    def side(kwh: Array, sign: float) -> tuple[Integers, Array, Array, Array]:
        """Return the members, their shares of their steps, and those steps' edges."""
        curve = _curve(kwh, limit[row], sign)
        step_kwh, end_kwh = curve.kwh[curve.step], np.cumsum(curve.kwh)[curve.step]
        return curve.members, kwh[curve.members] / step_kwh, end_kwh - step_kwh, end_kwh

    givers, giver_share, ask_start, ask_end = side(out_kwh[row], 1.0)
    takers, taker_share, bid_start, bid_end = side(in_kwh[row], -1.0)
    common_kwh = np.minimum.outer(ask_end, bid_end)
    common_kwh -= np.maximum.outer(ask_start, bid_start)
    ask, bid = np.nonzero(common_kwh > LEAST_KWH)
    share = giver_share[ask] * taker_share[bid]
    return Pairs(
        givers[ask],
        takers[bid],
        common_kwh[ask, bid] * share,
        limit[row, takers[bid]],
        is_pooled=share < 1,
    )


def trade_reduction(offers: Offers) -> Trades:
    """Clear at prices set by traders who do not trade (McAfee 1992; Huang et al. 2002).

    If the last accepted bid and ask are both filled, and the mean of the next two lies
    between them, everyone trades at that mean. Otherwise those two drop out and set
    the takers' and the givers' price, and the longer side is cut by equal amounts.
    """
    out_kwh, in_kwh, prices = _reduce(
        offers.surplus_kwh, offers.deficit_kwh, offers.limit_per_kwh
    )
    excess_kwh = out_kwh.sum(axis=1) - in_kwh.sum(axis=1)
    return Trades(
        out_kwh=out_kwh - equal_shares(out_kwh, excess_kwh),
        in_kwh=in_kwh - equal_shares(in_kwh, -excess_kwh),
        price_per_kwh=np.where(offers.deficit_kwh > 0, prices[:, :1], prices[:, 1:]),
    )


class _Curve(NamedTuple):
    """The bids or the asks of one interval, grouped into steps of equal price."""

    members: Integers  # in merit order
    step: Integers  # of each of those members
    price: Array  # of each step
    kwh: Array  # offered at each step
    filled_kwh: Array


@kernel
def _curve(kwh: Array, limit: Array, sign: float) -> _Curve:
    members = np.flatnonzero(kwh > LEAST_KWH)
    members = members[np.argsort(sign * limit[members])]
    step = np.empty_like(members)
    price, total_kwh, steps = np.empty(len(members)), np.zeros(len(members)), 0
    for rank, member in enumerate(members):
        if steps == 0 or abs(limit[member] - price[steps - 1]) > SAME_PRICE:
            price[steps] = limit[member]
            steps += 1
        step[rank] = steps - 1
        total_kwh[steps - 1] += kwh[member]
    return _Curve(members, step, price[:steps], total_kwh[:steps], np.zeros(steps))


@kernel
def _cross(bids: _Curve, asks: _Curve) -> tuple[int, int, Array]:
    """Fill both curves until they cross.

    Return the last accepted step of each, and what the takers pay each step of asks.
    """
    paid = np.zeros(len(asks.kwh))
    bid, ask, last_bid, last_ask = 0, 0, -1, -1
    while bid < len(bids.kwh) and ask < len(asks.kwh):
        if bids.price[bid] < asks.price[ask] - SAME_PRICE:
            break
        wanted = bids.kwh[bid] - bids.filled_kwh[bid]
        spare = asks.kwh[ask] - asks.filled_kwh[ask]
        kwh = min(wanted, spare)
        bids.filled_kwh[bid] += kwh
        asks.filled_kwh[ask] += kwh
        paid[ask] += kwh * bids.price[bid]
        last_bid, last_ask = bid, ask
        bid += wanted - kwh <= LEAST_KWH * (1 + bids.kwh[bid])
        ask += spare - kwh <= LEAST_KWH * (1 + asks.kwh[ask])
    return last_bid, last_ask, paid


@kernel
def _fill(curve: _Curve, offered_kwh: Array, traded_kwh: Array) -> None:
    for rank, member in enumerate(curve.members):
        share = curve.filled_kwh[curve.step[rank]] / curve.kwh[curve.step[rank]]
        traded_kwh[member] = offered_kwh[member] * min(share, 1.0)


@kernel
def _clear(
    surplus_kwh: Array, deficit_kwh: Array, limit: Array
) -> tuple[Array, Array, Array, Array]:
    out_kwh, in_kwh = np.zeros_like(surplus_kwh), np.zeros_like(deficit_kwh)
    as_bid, margins = limit.copy(), np.full((len(limit), 2), np.nan)
    for t in range(len(limit)):
        asks = _curve(surplus_kwh[t], limit[t], 1.0)
        if len(asks.kwh) == 0:
            continue  # the night: no need to sort the bids
        bids = _curve(deficit_kwh[t], limit[t], -1.0)
        last_bid, last_ask, paid = _cross(bids, asks)
        if last_bid < 0:
            continue
        margins[t, 0], margins[t, 1] = bids.price[last_bid], asks.price[last_ask]
        _fill(asks, surplus_kwh[t], out_kwh[t])
        _fill(bids, deficit_kwh[t], in_kwh[t])
        for rank, member in enumerate(asks.members):
            if asks.step[rank] <= last_ask:
                as_bid[t, member] = (
                    paid[asks.step[rank]] / asks.filled_kwh[asks.step[rank]]
                )
    return out_kwh, in_kwh, as_bid, margins


@kernel
def _margin(curve: _Curve, last: int) -> tuple[float, float]:
    """Return the last step's kWh without its marginal trader, and the next price.

    That price is NaN if there is none, or if the marginal trader is only part filled.
    Tied traders count as equal in size, so that one of them drops out and not all.
    """
    tied = (curve.step == last).sum()
    size_kwh = curve.kwh[last] / tied
    filled = curve.filled_kwh[last] / size_kwh
    marginal = max(math.ceil(filled - 1e-9), 1)
    next_price = np.nan
    if marginal - filled < 1e-9:
        following = last if marginal < tied else last + 1
        next_price = curve.price[following] if following < len(curve.price) else np.nan
    return (marginal - 1) * size_kwh, next_price


@kernel
def _reduce(
    surplus_kwh: Array, deficit_kwh: Array, limit: Array
) -> tuple[Array, Array, Array]:
    """Return the kWh that may be given and taken, and the takers' and givers' prices.

    The two sides do not yet balance.
    """
    out_kwh, in_kwh = np.zeros_like(surplus_kwh), np.zeros_like(deficit_kwh)
    prices = np.full((len(limit), 2), np.nan)
    for t in range(len(limit)):
        bids = _curve(deficit_kwh[t], limit[t], -1.0)
        asks = _curve(surplus_kwh[t], limit[t], 1.0)
        last_bid, last_ask, _ = _cross(bids, asks)
        if last_bid < 0:
            continue
        bid, ask = bids.price[last_bid], asks.price[last_ask]
        reduced_bid_kwh, next_bid = _margin(bids, last_bid)
        reduced_ask_kwh, next_ask = _margin(asks, last_ask)
        mean = (next_bid + next_ask) / 2
        if ask - SAME_PRICE <= mean <= bid + SAME_PRICE:
            prices[t] = mean
        else:
            prices[t, 0], prices[t, 1] = bid, ask
            bids.filled_kwh[last_bid] = reduced_bid_kwh
            asks.filled_kwh[last_ask] = reduced_ask_kwh
        _fill(asks, surplus_kwh[t], out_kwh[t])
        _fill(bids, deficit_kwh[t], in_kwh[t])
    return out_kwh, in_kwh, prices
