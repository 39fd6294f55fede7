"""The ways in which members' needs are met, which the aggregator tries in turn.

Each takes the offers that those before it have left, and makes deals for some of them.
None changes what it is given.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from commonwatt.agents.community_storage import CommunityStorage
from commonwatt.agents.membership import Membership
from commonwatt.agents.overflow import Overflow
from commonwatt.agents.sharing import Shared
from commonwatt.environment.arrays import fraction
from commonwatt.environment.market.buyers import sell_to_buyers
from commonwatt.environment.market.call_auctions import uniform_auction
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.donation import at_givers_prices
from commonwatt.environment.market.offers import (
    Channel,
    Deal,
    Quote,
    Trades,
    net_of_charges,
    without_outsiders,
)
from commonwatt.environment.market.rules import Rule


class Mechanism(Protocol):
    def clear(self, clearing: Clearing, shared: Shared) -> Clearing:
        """Return the clearing with deals for some of what it still has on offer."""


@dataclass(frozen=True)
class ThroughStorage:
    """A community battery takes and gives what is left, unless it has bid already."""

    storage: CommunityStorage

    def clear(self, clearing: Clearing, shared: Shared) -> Clearing:
        storage = self.storage
        if storage.bids_under(shared.rule) or clearing.needs.context.is_deserted:
            return clearing
        served = storage.serve(clearing, shared)
        deal = served.deals[len(clearing.deals)]
        storage.membership.strategies.learn_of_storage(deal.trades)
        return served


@dataclass(frozen=True)
class SaleToBuyers:
    """Buildings outside the community buy the surplus that is left."""

    membership: Membership

    def clear(self, clearing: Clearing, shared: Shared) -> Clearing:
        buyers = np.flatnonzero(self.membership.is_buyer)
        left = without_outsiders(clearing.on_offer)
        # A buyer with generation of its own sells that to the grid.
        surplus_kwh = left.surplus_kwh * left.context.takes_part
        offers = net_of_charges(replace(left, surplus_kwh=surplus_kwh))
        for trades in sell_to_buyers(
            offers, buyers, self.membership.profit_factor[buyers]
        ):
            clearing = clearing.with_deal(Deal(Channel.SALE, trades))
        return clearing


@dataclass(frozen=True)
class SpareCapacity:
    """Assets make more for those whose bids cover the cost, the cheapest first.

    An auction clears these offers as it did the others. Under another rule with a price
    they meet at one price, and where sharing is free the takers pay the cost.
    """

    membership: Membership

    def clear(self, clearing: Clearing, shared: Shared) -> Clearing:
        left, entries = without_outsiders(clearing.on_offer), clearing.entries
        context, plugged = left.context, self.membership.assets.plugged
        assert plugged
        # A member that still lacks energy has found its own assets too dear.
        spare_kwh = entries["spare_kwh"] * context.takes_part * (left.deficit_kwh == 0)
        level = plugged.cost_level[clearing.window.year]
        ask = fraction(entries["spare_cost"], of=entries["spare_kwh"]) * level
        may_buy = context.takes_part | context.sharing.sell_to_buyers
        bids = replace(
            left, surplus_kwh=spare_kwh, deficit_kwh=left.deficit_kwh * may_buy
        )
        has_bid = shared.outcome.offers.deficit_kwh > 0
        bid = np.where(
            has_bid, shared.outcome.offers.limit_per_kwh, left.grid.buy_per_kwh
        )
        offers = net_of_charges(
            replace(
                bids,
                grid=Quote(left.grid.buy_per_kwh, ask),
                stated_limit_per_kwh=np.where(spare_kwh > 0, ask, bid),
            )
        )
        if shared.rule.traits.auction:
            trades = shared.rule(offers)
        else:
            met = uniform_auction(offers)
            at_cost = at_givers_prices(
                Trades(met.out_kwh, met.in_kwh), ask
            ).price_per_kwh
            is_market = False if shared.is_market is None else shared.is_market
            price = np.where(is_market, np.nan_to_num(met.price_per_kwh), at_cost)
            trades = Trades(met.out_kwh, met.in_kwh, price)

        sold_share = fraction(trades.out_kwh, of=entries["spare_kwh"])
        made = {
            "generation_kwh": trades.out_kwh,
            "made_to_order_kwh": trades.out_kwh,
            "running_cost": entries["spare_cost"] * sold_share,
            "asset_co2_kg": entries["spare_co2_kg"] * sold_share,
        }
        return (
            clearing.with_entries(made)
            .with_needs(trades.out_kwh, np.zeros_like(spare_kwh))
            .with_deal(Deal(Channel.SHARING, trades))
        )


def mechanisms_of(
    membership: Membership, storage: list[CommunityStorage], rule: Rule
) -> list[Mechanism]:
    """Return those that a community has, in the order in which they are tried."""
    sharing = membership.context.sharing
    found: list[Mechanism] = [*map(ThroughStorage, storage), Overflow(membership)]
    if membership.is_buyer.any() and sharing.sell_to_buyers:
        found.append(SaleToBuyers(membership))
    # Under virtual sharing the takers' meters are billed anyway, so they would not pay.
    # A law that allocates by fixed coefficients lets no energy go round them.
    is_fixed = rule.traits.coefficients and membership.context.coefficients
    is_barred = sharing.virtual or (is_fixed and membership.inputs.scenario.scheme)
    if membership.assets.plugged and not is_barred:
        found.append(SpareCapacity(membership))
    return found
