"""The aggregator: needs in, deals out."""

from dataclasses import replace

import mesa
import numpy as np

from commonwatt.agents.attributes import FeederAgent
from commonwatt.agents.community_battery import CommunityBattery
from commonwatt.agents.grid import Grid
from commonwatt.agents.market import Market, Session
from commonwatt.agents.membership import Membership
from commonwatt.config.limits import check_rule_size
from commonwatt.config.plugins import RULES
from commonwatt.config.roster import AGGREGATOR, GRID
from commonwatt.config.schema.sharing import RuleName
from commonwatt.config.validation import validate_value
from commonwatt.environment.sharing.buyers import sell_to_buyers
from commonwatt.environment.sharing.clearing import Clearing
from commonwatt.environment.sharing.coefficients import (
    Allocation,
    allocation,
    unused_shares,
)
from commonwatt.environment.sharing.offers import (
    Channel,
    Deal,
    Offers,
    among,
    net_of_fee,
    without_outsiders,
)
from commonwatt.environment.sharing.rules import Rule
from commonwatt.environment.sharing.welfare import auction_figures, market_figures


class Aggregator(FeederAgent):
    kind = "aggregator"

    def __init__(
        self,
        model: mesa.Model,
        membership: Membership,
        batteries: list[CommunityBattery],
        grid: Grid,
    ) -> None:
        super().__init__(model, AGGREGATOR, node=GRID)
        self._membership, self._batteries, self._grid = membership, batteries, grid
        self._venue, self._sharing = membership.venue, membership.venue.sharing
        self._market = Market(membership, batteries)
        self._buyers = np.flatnonzero(membership.is_buyer)
        self.rule = self._sharing.rule

    @property
    def rule(self) -> str:
        return self._rule.name if self._rule else "none"

    @rule.setter
    def rule(self, name: str) -> None:
        validate_value(RuleName, name, place="aggregator.rule")
        check_rule_size(name, len(self._membership.is_buyer))
        if plugin := RULES.plugins.get(name):
            plugin.check_options(self._sharing.options)
        self._rule = None if name == "none" else Rule(name)

    def clear(self, clearing: Clearing) -> None:
        """Neighbours first, then the community's batteries, its buyers and the grid."""
        for battery in self._batteries:
            battery.begin(clearing.window)
        if rule := self._rule:
            session = self._share(clearing, rule)
            allocated = self._allocate(clearing, session)
            self._membership.store_allocations(clearing)
            for battery in () if self._venue.is_deserted else self._batteries:
                if battery not in self._market.bidding_batteries(rule):
                    battery.serve(clearing, self._gifts(clearing, session), allocated)
            if self._membership.takes_overflow.any():
                self._membership.take_overflow(
                    clearing, self._gifts(clearing, session).surplus_kwh
                )
            self._sell(clearing)
        else:
            self._membership.store_allocations(clearing)
        self._grid.serve(clearing)
        if self.rule == "bill_sharing":
            clearing.pool_bills(self._venue.takes_part)

    def _share(self, clearing: Clearing, rule: Rule) -> Session:
        truth = self._market.participants(clearing.needs, rule)
        session = self._market.trade(truth, rule)
        batteries = self._market.bidding_batteries(rule)
        for battery in batteries:
            battery.account(clearing)
        if session.withheld_kwh is not None:
            clearing.make_up(session.trades)
        clearing.strike(Deal(Channel.SHARING, session.trades))
        clearing.offers, clearing.first_trades = session.offers, session.first_trades
        clearing.market = market_figures(session.trades)
        if rule.is_auction:
            storing = [battery.column or 0 for battery in batteries]
            clearing.market |= auction_figures(truth, session.trades, storing)
        return session

    def _allocate(self, clearing: Clearing, session: Session) -> Allocation | None:
        """Under coefficients, the law may leave an unused share with its member."""
        if self.rule != "coefficients":
            return None
        allocated = allocation(session.offers)
        if self._sharing.unused == "member":
            used_kwh, left_kwh = session.trades.in_kwh, clearing.left.surplus_kwh
            clearing.hand_over(unused_shares(allocated, used_kwh, left_kwh))
        return allocated

    def _gifts(self, clearing: Clearing, session: Session) -> Offers:
        """What is left for batteries, less what members chose not to give."""
        offers = among(clearing.left, self._venue.takes_part)
        if session.withheld_kwh is None:
            return offers
        given_kwh = np.maximum(offers.surplus_kwh - session.withheld_kwh, 0)
        return replace(offers, surplus_kwh=given_kwh)

    def _sell(self, clearing: Clearing) -> None:
        if len(self._buyers) and self._sharing.sell_to_buyers:
            profit_factor = self._membership.profit_factor[self._buyers]
            offers = net_of_fee(without_outsiders(clearing.left))
            for trades in sell_to_buyers(offers, self._buyers, profit_factor):
                clearing.strike(Deal(Channel.SALE, trades))
