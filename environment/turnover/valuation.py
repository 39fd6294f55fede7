"""What a share in a plant or a community battery is worth, and costs to hold."""

from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, compounded, fraction
from commonwatt.environment.billing.costs import items, ownership, purchases
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.turnover.history import MembershipHistory


class Valuation(NamedTuple):
    """The price and the cost of holding a whole plant or battery, by year."""

    price: Array  # at which shares change hands as the year begins
    holding_cost: Array  # upkeep, and the price's fall and its interest


def valuations(
    inputs: Inputs, history: MembershipHistory, financed_share: float
) -> dict[str, Valuation]:
    """Value each asset at what its owners paid, written off evenly over its life.

    What a loan paid is left out, since the debt stays with the members. What the
    community's account owns has no shares, and is left out too.
    """
    finance, years = inputs.scenario.finance, np.arange(history.years)
    level = compounded(finance.cost_escalation, history.years)
    bought = purchases(inputs, history, financed_share)
    granted = fraction(bought.grant[0], of=bought.grant_due[0])
    is_sold = inputs.scenario.change.shares == "sold"
    found = {
        asset: Valuation(*np.zeros((2, history.years)))
        for asset in inputs.participants.owners
        if asset not in inputs.participants.owned_by_community
    }
    for asset, item in items(inputs):
        if asset not in found:
            continue
        owners, shares = ownership(inputs, asset, history)
        grant_share = item.grant / (item.cost or 1) * float(shares[0] @ granted[owners])
        life = item.lifetime or history.years
        age, is_there = np.maximum(years - item.year, 0), years >= item.year
        lives = np.floor(np.round(age / life, 9))
        renewed_in = item.year + np.ceil(np.round(lives * life, 9)).astype(int) - 1
        first_part = 1 - financed_share * (not item.year) - grant_share
        bought_in = np.minimum(np.where(lives, renewed_in, item.year), years[-1])
        paid = item.cost * level[bought_in] * np.where(lives, 1, first_part)
        paid = paid * is_sold * is_there
        # The owners of that year buy it, so no shares are sold in its first year.
        price = paid * (lives + 1 - age / life) * ((age > 0) | (not item.year))
        found[asset].price[:] += price
        found[asset].holding_cost[:] += (
            item.om * level * is_there + paid / life + price * finance.discount_rate
        )
    return found


def paid_for_shares(
    inputs: Inputs, history: MembershipHistory, financed_share: float
) -> Array:
    """Return what is paid for shares as each year begins, as years x members.

    A seller's amount is negative.
    """
    paid = np.zeros(history.outside.shape)
    for asset, value in valuations(inputs, history, financed_share).items():
        paid[1:] += np.diff(history.shares(asset), axis=0) * value.price[1:, None]
    return paid
