"""What a share in a plant or a community battery is worth, and costs to hold."""

from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, compounded, fraction
from commonwatt.environment.billing.costs import is_granted, items, ownership, purchases
from commonwatt.environment.inputs.prepare import Inputs
from commonwatt.environment.turnover.history import MembershipHistory


class Valuation(NamedTuple):
    """Of the whole asset, by year."""

    price: Array  # at which shares change hands as the year begins
    holding_cost: Array  # upkeep, and the price's fall and its interest


def valuations(
    inputs: Inputs, history: MembershipHistory, financed_share: float
) -> dict[str, Valuation]:
    """What the owners paid for each part, written off evenly over its calendar life.

    What a loan paid is left out, since the debt stays with the members.
    """
    finance, years = inputs.scenario.finance, np.arange(history.years)
    level = compounded(finance.cost_escalation, history.years)
    bought = purchases(inputs, history, financed_share)
    granted = fraction(bought.grant[0], of=bought.eligible[0])
    is_sold = inputs.scenario.change.shares == "sold"
    found = {
        a: Valuation(*np.zeros((2, history.years))) for a in inputs.participants.owners
    }
    for asset, item in items(inputs):
        if asset not in found:
            continue
        owners, shares = ownership(inputs, asset, history)
        grant_share = is_granted(inputs, item) * float(shares[0] @ granted[owners])
        life = item.lifetime or history.years
        lives = np.floor(np.round(years / life, 9))
        renewed_in = np.ceil(np.round(lives * life, 9)).astype(int) - 1
        part = np.where(lives, level[renewed_in], 1 - financed_share - grant_share)
        paid = item.cost * part * is_sold
        price = paid * (lives + 1 - years / life)
        found[asset].price[:] += price
        found[asset].holding_cost[:] += (
            item.om * level + paid / life + price * finance.discount_rate
        )
    return found


def paid_for_shares(
    inputs: Inputs, history: MembershipHistory, financed_share: float
) -> Array:
    """Years x members, as each year begins. Who sells pays less than nothing."""
    paid = np.zeros(history.outside.shape)
    for asset, value in valuations(inputs, history, financed_share).items():
        paid[1:] += np.diff(history.shares(asset), axis=0) * value.price[1:, None]
    return paid
