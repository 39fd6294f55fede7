"""The ways in which members' needs are met, which the aggregator tries in turn.

Each takes the offers that those before it have left, and makes deals for some of them.
None changes what it is given.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from commonwatt.agents.community_storage import CommunityStorage
from commonwatt.agents.market import Market, MarketOutcome
from commonwatt.agents.membership import Membership
from commonwatt.environment.arrays import Array, Mask, fraction
from commonwatt.environment.market.buyers import sell_to_buyers
from commonwatt.environment.market.call_auctions import uniform_auction
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.coefficients import (
    Allocation,
    allocation,
    unused_shares,
)
from commonwatt.environment.market.donation import at_givers_prices
from commonwatt.environment.market.offers import (
    Channel,
    Deal,
    Quote,
    Trades,
    among,
    net_of_charges,
    without_outsiders,
)
from commonwatt.environment.market.rules import Rule
from commonwatt.environment.market.storage_prices import (
    Leftovers,
    offered_prices,
    price_of_own_part,
)
from commonwatt.environment.market.virtual import share_two_way_readings
from commonwatt.environment.market.welfare import auction_figures, market_figures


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


def share(clearing: Clearing, market: Market, rule: Rule) -> tuple[Clearing, Shared]:
    """Clear the members' offers by the rule. This comes before every mechanism."""
    context = clearing.needs.context
    truth = market.participants(clearing.on_offer, rule)
    outcome, batteries = market.trade(truth, rule), market.bidding_batteries(rule)
    for battery in batteries:
        clearing = battery.account(clearing)
    if outcome.withheld_kwh is not None:
        clearing = clearing.with_imbalance(outcome.trades)
    clearing = clearing.with_deal(Deal(Channel.SHARING, outcome.trades))
    if context.sharing.virtual:
        clearing = share_two_way_readings(clearing, context.takes_part)

    figures = market_figures(outcome.trades)
    if rule.traits.auction:
        storing = [battery.column or 0 for battery in batteries]
        figures |= auction_figures(truth, outcome.trades, storing)
    clearing = clearing._replace(
        offers=outcome.offers, first_trades=outcome.first_trades, market=figures
    )

    allocated = allocation(outcome.offers) if rule.traits.coefficients else None
    if allocated and context.sharing.unused == "member":
        # The law may leave an unused share with its member, who then exports it.
        used_kwh, left_kwh = outcome.trades.in_kwh, clearing.left.surplus_kwh
        clearing = clearing.with_hand_over(unused_shares(allocated, used_kwh, left_kwh))
    is_market = rule.sets_prices(outcome.offers, outcome.trades)
    return clearing, Shared(rule, outcome, is_market, allocated)


class Mechanism(Protocol):
    def clear(self, clearing: Clearing, shared: Shared) -> Clearing:
        """Return the clearing with deals for some of what it still has on offer."""


@dataclass(frozen=True)
class ThroughStorage:
    """A community battery takes and gives what is left, unless it has bid already."""

    storage: CommunityStorage

    def clear(self, clearing: Clearing, shared: Shared) -> Clearing:
        has_bid = self.storage.column is not None and shared.rule.traits.auction
        if has_bid or clearing.needs.context.is_deserted:
            return clearing
        return self.storage.serve(
            clearing, shared.leftovers(clearing), shared.allocation
        )


@dataclass(frozen=True)
class Overflow:
    """Surplus that nobody needs fills the members' batteries that ask for it."""

    membership: Membership

    def clear(self, clearing: Clearing, shared: Shared) -> Clearing:
        if not self.membership.takes_overflow.any():
            return clearing
        return self.membership.take_overflow(clearing, shared.leftovers(clearing))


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
