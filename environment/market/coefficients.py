"""Allocation by coefficients, as collective self-consumption laws prescribe it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.market.donation import (
    at_internal_price,
    pooled,
    pro_rata,
    total,
)
from commonwatt.environment.market.offers import Offers, Trades, after, among


class Allocation(NamedTuple):
    """The pooled energy, and how the coefficients divide it."""

    pooled_kwh: Array  # what each giver puts in the pool
    shares: Array  # of the members' part of the pool
    allocated_kwh: Array


def coefficients(offers: Offers) -> Trades:
    """Let each member use its share of the pool, up to its deficit.

    An unused share is not passed on to other members.
    """
    pooled_kwh, _, allocated_kwh = allocation(offers)
    if offers.sharing.coefficients == "hierarchical":
        pool = replace(offers, surplus_kwh=pooled_kwh * offers.members_share)
        return at_internal_price(offers, Trades(*_groups_first(pool)))
    used_kwh = np.minimum(allocated_kwh, offers.deficit_kwh)
    out_kwh = pro_rata(total(used_kwh), pooled_kwh)
    return at_internal_price(offers, Trades(out_kwh, used_kwh))


def allocation(offers: Offers) -> Allocation:
    """Return what is pooled, and each member's share and kWh of it."""
    pooled_kwh, shares = offers.surplus_kwh, offers.coefficients
    if shares is None:
        shares = offers.deficit_kwh
    if offers.sharing.pool == "plants":
        pooled_kwh = pooled_kwh * offers.is_plant
    else:
        shares = shares * (pooled_kwh == 0)  # a giver's share is spread over the others
    shares = fraction(shares, of=total(shares))
    return Allocation(
        pooled_kwh, shares, total(pooled_kwh) * offers.members_share * shares
    )


def unused_shares(allocation: Allocation, used_kwh: Array, left_kwh: Array) -> Trades:
    """Return the unused shares, as transfers to the members who will export them."""
    unused_kwh = np.maximum(allocation.allocated_kwh - used_kwh, 0)
    left_kwh = left_kwh * (allocation.pooled_kwh > 0)
    handed_kwh = np.minimum(total(unused_kwh), total(left_kwh))
    return Trades(pro_rata(handed_kwh, left_kwh), pro_rata(handed_kwh, unused_kwh))


def _groups_first(offers: Offers) -> tuple[Array, Array]:
    """Share pro rata within each group, and then share what is left among all."""
    out_kwh, in_kwh = np.zeros((2, *offers.surplus_kwh.shape))
    for members in offers.groups:
        trades = pooled(among(offers, members))
        out_kwh += trades.out_kwh
        in_kwh += trades.in_kwh
    across = pooled(after(offers, Trades(out_kwh, in_kwh)))
    return out_kwh + across.out_kwh, in_kwh + across.in_kwh
