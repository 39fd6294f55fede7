"""The mechanism by which generators make more energy for the neighbours."""

from dataclasses import dataclass, replace

import numpy as np

from commonwatt.agents.membership import Membership
from commonwatt.environment.arrays import fraction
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


@dataclass(frozen=True)
class SpareCapacity:
    """Assets make more for those whose bids cover the cost, the cheapest first.

    An auction clears these offers as it did the others. Under another rule with a price
    they meet at one price, and where sharing is free the takers pay the cost.
    """

    membership: Membership
    rule: Rule

    def clear(self, clearing: Clearing) -> Clearing:
        left, entries = without_outsiders(clearing.on_offer), clearing.entries
        context, plugged = left.context, self.membership.assets.plugged
        assert plugged
        assert clearing.offers
        # A member that still lacks energy has found its own assets too dear.
        spare_kwh = entries["spare_kwh"] * context.takes_part * (left.deficit_kwh == 0)
        level = plugged.cost_level[clearing.window.year]
        ask = fraction(entries["spare_cost"], of=entries["spare_kwh"]) * level
        may_buy = context.takes_part | context.sharing.sell_to_buyers
        bids = replace(
            left, surplus_kwh=spare_kwh, deficit_kwh=left.deficit_kwh * may_buy
        )
        has_bid = clearing.offers.deficit_kwh > 0
        bid = np.where(has_bid, clearing.offers.limit_per_kwh, left.grid.buy_per_kwh)
        offers = net_of_charges(
            replace(
                bids,
                grid=Quote(left.grid.buy_per_kwh, ask),
                stated_limit_per_kwh=np.where(spare_kwh > 0, ask, bid),
            )
        )
        if self.rule.traits.auction:
            trades = self.rule(offers)
        else:
            met = uniform_auction(offers)
            at_cost = at_givers_prices(
                Trades(met.out_kwh, met.in_kwh), ask
            ).price_per_kwh
            is_market = False if clearing.is_market is None else clearing.is_market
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
