"""The aggregator: needs in, deals out."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from commonwatt.agents.base import FeederAgent
from commonwatt.agents.community_storage import CommunityStorage
from commonwatt.agents.grid import Grid
from commonwatt.agents.market import Market, MarketOutcome
from commonwatt.agents.membership import Membership
from commonwatt.agents.view import View
from commonwatt.config.errors import InputError
from commonwatt.config.plugins import is_auction
from commonwatt.config.schema.scenario import Scenario
from commonwatt.config.schema.sharing import RuleName
from commonwatt.config.validation import validate_value
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.inputs.prepare import Inputs
from commonwatt.environment.market.buyers import sell_to_buyers
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.coefficients import (
    Allocation,
    allocation,
    unused_shares,
)
from commonwatt.environment.market.offers import (
    Channel,
    Deal,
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


class Aggregator(FeederAgent):
    """The agent that clears the members' offers by the rule, in every interval."""

    kind = "aggregator"

    def connect(
        self, membership: Membership, batteries: list[CommunityStorage], grid: Grid
    ) -> None:
        self._membership, self._batteries, self._grid = membership, batteries, grid
        self.context, self._sharing = membership.context, membership.context.sharing
        self._market = Market(membership, batteries)
        self._buyers = np.flatnonzero(membership.is_buyer)
        self._memory: dict[str, Any] = {}
        self._use(self._sharing.rule)

    @property
    def view(self) -> View:
        """The members' total energy and mean prices in the coming interval."""
        return self.model.views().of_community(self.name, math.nan, self._memory)

    @property
    def rule(self) -> str:
        return self._rule.name if self._rule else "none"

    @rule.setter
    def rule(self, name: str) -> None:
        validate_value(RuleName, name, place="aggregator.rule")
        if name == self.rule:
            return
        inputs = self._membership.inputs
        scenario = inputs.scenario.with_changes({"sharing.rule": name})
        if not self._membership.ledger.intervals:
            # The rule also decides the account, tariffs and who bids.
            self.model.start_again(scenario)
            return
        if missing := _missing_for(scenario, inputs):
            raise InputError(
                f'cannot become "{name}" in a running model, which has no {missing}',
                "Set the rule before the first step.",
                place="aggregator.rule",
            )
        self._use(name)

    def _use(self, name: str) -> None:
        self._rule = None if name == "none" else Rule(name)

    @property
    def needs_single_steps(self) -> bool:
        """Whether what batteries do after the sharing changes the next offers."""
        membership = self._membership
        is_counted = bool(self._batteries) and membership.strategies.counts_storage
        return is_counted or bool(membership.takes_overflow.any())

    def clear(self, clearing: Clearing) -> None:
        """Neighbours first, then the community's batteries, its buyers and the grid."""
        membership, is_market = self._membership, None
        for battery in self._batteries:
            battery.begin(clearing.window)
        if rule := self._rule:
            session = self._share(clearing, rule)
            is_market = rule.sets_prices(session.offers, session.trades)
            allocated = self._allocate(clearing, session)
            membership.store_allocations(clearing)
            for battery in () if self.context.is_deserted else self._batteries:
                if battery not in self._market.bidding_batteries(rule):
                    left = self._leftovers(clearing, session, is_market)
                    battery.serve(clearing, left, allocated)
            if membership.takes_overflow.any():
                left = self._leftovers(clearing, session, is_market)
                membership.take_overflow(clearing, left)
            self._sell(clearing)
        else:
            membership.store_allocations(clearing)
        self._grid.serve(clearing, is_market)
        for battery in self._batteries:
            battery.pay(clearing)
        if self.rule == "bill_sharing":
            clearing.pool_bills(self.context.takes_part)

    def _share(self, clearing: Clearing, rule: Rule) -> MarketOutcome:
        truth = self._market.participants(clearing.on_offer, rule)
        session = self._market.trade(truth, rule)
        batteries = self._market.bidding_batteries(rule)
        for battery in batteries:
            battery.account(clearing)
        if session.withheld_kwh is not None:
            clearing.make_up(session.trades)
        clearing.strike(Deal(Channel.SHARING, session.trades))
        if self._sharing.virtual:
            share_two_way_readings(clearing, self.context.takes_part)
        clearing.offers, clearing.first_trades = session.offers, session.first_trades
        clearing.market = market_figures(session.trades)
        if rule.is_auction:
            storing = [battery.column or 0 for battery in batteries]
            clearing.market |= auction_figures(truth, session.trades, storing)
        return session

    def _allocate(
        self, clearing: Clearing, session: MarketOutcome
    ) -> Allocation | None:
        """Under coefficients, the law may leave an unused share with its member."""
        if self.rule != "coefficients":
            return None
        allocated = allocation(session.offers)
        if self._sharing.unused == "member":
            used_kwh, left_kwh = session.trades.in_kwh, clearing.left.surplus_kwh
            clearing.hand_over(unused_shares(allocated, used_kwh, left_kwh))
        return allocated

    def _leftovers(
        self, clearing: Clearing, session: MarketOutcome, is_market: Mask | None
    ) -> Leftovers:
        """Return what is left for batteries, less what members chose not to give."""
        offers = among(clearing.on_offer, self.context.takes_part)
        if session.withheld_kwh is not None:
            given_kwh = np.maximum(offers.surplus_kwh - session.withheld_kwh, 0)
            offers = replace(offers, surplus_kwh=given_kwh)
        price_per_kwh: Array | float = 0.0
        if self._sharing.pays_own_surplus:
            price_per_kwh = price_of_own_part(offers, clearing.needs.surplus_kwh)
        if is_market is not None:
            offered = offered_prices(offers, session.offers)
            price_per_kwh = np.where(is_market, offered, price_per_kwh)
        return Leftovers(offers, price_per_kwh, is_market)

    def _sell(self, clearing: Clearing) -> None:
        if len(self._buyers) and self._sharing.sell_to_buyers:
            profit_factor = self._membership.profit_factor[self._buyers]
            offers = net_of_charges(without_outsiders(clearing.on_offer))
            for trades in sell_to_buyers(offers, self._buyers, profit_factor):
                clearing.strike(Deal(Channel.SALE, trades))


def _missing_for(scenario: Scenario, inputs: Inputs) -> str | None:
    """Name what the scenario's rule needs, and a model made of `inputs` lacks."""
    sharing, began_alone = scenario.sharing, inputs.scenario.sharing.rule == "none"
    is_searched = "sharing.coefficients" in (inputs.found or {})
    needs = {
        "account": began_alone and scenario.account,
        "common meter": began_alone and sharing.one_meter,
        "coordination of devices": began_alone
        and any(
            device.control == "coordinated"
            for member in inputs.participants.members
            for device in member.devices.values()
        ),
        "meter for a battery that bids": is_auction(sharing.rule)
        and any(
            b.bids and b.name not in inputs.participants.column
            for b in scenario.battery
        ),
        "searched coefficients": sharing.rule == "coefficients"
        and sharing.coefficients == "search"
        and not is_searched,
    }
    is_shared = sharing.rule != "none"
    return next((what for what, lacks in needs.items() if lacks and is_shared), None)
