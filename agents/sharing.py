"""The first stage of a clearing: booking what the sharing rule has agreed."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from commonwatt.agents.assets.batteries import BatteryGroup
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.coefficients import (
    Allocation,
    allocation,
    unused_shares,
)
from commonwatt.environment.market.offers import (
    Channel,
    Deal,
    Offers,
    Trades,
    among,
)
from commonwatt.environment.market.rules import Rule
from commonwatt.environment.market.storage_prices import (
    Leftovers,
    offered_prices,
    price_of_own_part,
)
from commonwatt.environment.market.virtual import share_two_way_readings
from commonwatt.environment.own_use import OwnUse


class MarketOutcome(NamedTuple):
    """What one market made of the members' offers in a window."""

    offers: Offers  # of the first round
    first_trades: Trades  # what came of those
    trades: Trades  # of all rounds
    withheld_kwh: Array | None  # surplus kept back; None if offers equal the meters


@dataclass(frozen=True)
class Shared:
    """What came of the sharing rule, which the later mechanisms go by."""

    rule: Rule
    outcome: MarketOutcome
    is_market: Mask | None  # the intervals in which sharing has a price, if any
    allocation: Allocation | None  # under coefficients

    def leftovers(self, clearing: Clearing) -> Leftovers:
        """Return what is left for batteries, less what members chose not to give."""
        context, withheld_kwh = clearing.needs.context, self.outcome.withheld_kwh
        offers = among(clearing.on_offer, context.takes_part)
        if withheld_kwh is not None:
            given_kwh = np.maximum(offers.surplus_kwh - withheld_kwh, 0)
            offers = replace(offers, surplus_kwh=given_kwh)
        price_per_kwh: Array | float = 0.0
        if context.sharing.pays_own_surplus:
            price_per_kwh = price_of_own_part(offers, clearing.needs.surplus_kwh)
        if self.is_market is not None:
            offered = offered_prices(offers, self.outcome.offers)
            price_per_kwh = np.where(self.is_market, offered, price_per_kwh)
        return Leftovers(offers, price_per_kwh, self.is_market)


def book(
    clearing: Clearing, outcome: MarketOutcome, rule: Rule, agreed: Trades | None = None
) -> tuple[Clearing, Shared]:
    """Book a market's trades, together with those `agreed` on the day before."""
    context, deals = clearing.needs.context, [Deal(Channel.SHARING, outcome.trades)]
    if agreed:
        deals.insert(0, Deal(Channel.SHARING, agreed, market="day_ahead"))
    clearing = clearing.with_sharing(deals, may_differ=outcome.withheld_kwh is not None)
    if context.sharing.virtual:
        clearing = share_two_way_readings(clearing, context.takes_part)
    clearing = clearing._replace(
        offers=outcome.offers, first_trades=outcome.first_trades
    )

    allocated = allocation(outcome.offers) if rule.traits.coefficients else None
    if allocated and context.sharing.unused == "member":
        # The law may leave an unused share with its member, who then exports it.
        used_kwh, left_kwh = outcome.trades.in_kwh, clearing.left.surplus_kwh
        clearing = clearing.with_hand_over(unused_shares(allocated, used_kwh, left_kwh))
    is_market = rule.sets_prices(outcome.offers, outcome.trades)
    return clearing, Shared(rule, outcome, is_market, allocated)


def store_allocations(clearing: Clearing, batteries: BatteryGroup | None) -> Clearing:
    """Let the batteries that wait for the sharing act on what it leaves."""
    if batteries is None:
        return clearing
    left = clearing.left
    own = OwnUse(left.surplus_kwh, left.deficit_kwh, {}, {**clearing.direct_kwh})
    batteries.operate(clearing.window, own)
    left = replace(left, surplus_kwh=own.surplus_kwh, deficit_kwh=own.deficit_kwh)
    return clearing.with_entries(own.entries)._replace(left=left)
