"""The aggregator, which turns the members' needs into deals."""

import math
from typing import Any

import numpy as np

from commonwatt.agents.base import FeederAgent
from commonwatt.agents.community_storage import CommunityStorage
from commonwatt.agents.day_ahead import DayAhead
from commonwatt.agents.grid import Grid
from commonwatt.agents.market import Market
from commonwatt.agents.mechanisms import mechanisms_of
from commonwatt.agents.membership import Membership
from commonwatt.agents.sharing import store_allocations
from commonwatt.agents.view import View
from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario
from commonwatt.config.schema.sharing import RuleName
from commonwatt.config.validation import validate_value
from commonwatt.environment.arrays import Array
from commonwatt.environment.clock import Window
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.rules import Rule


class Aggregator(FeederAgent):
    """The agent that clears the members' offers by the rule, in every interval."""

    kind = "aggregator"

    def connect(
        self, membership: Membership, batteries: list[CommunityStorage], grid: Grid
    ) -> None:
        self._membership, self._batteries, self._grid = membership, batteries, grid
        self._market = Market(membership, batteries)
        time = membership.context.sharing.day_ahead
        self._day_ahead = (
            None if time is None else DayAhead(membership, self._market, time)
        )
        self._memory: dict[str, Any] = {}
        self._use(membership.context.sharing.rule)

    def look_ahead(self, first: int) -> None:
        """Hold the day-ahead market, and tell batteries that plan what is to come."""
        if not self._rule.traits.shares:
            return
        if self._day_ahead:
            self._day_ahead.open(first, self._day_ahead_rule)
        for position, battery in enumerate(self._batteries):
            if battery.plans and (span := battery.plans.span_to_foresee(first)):
                battery.plans.expect(self._rehearse(span, position))

    def longest_window(self, first: int) -> int:
        """Return how many intervals from `first` on can be cleared in one step."""
        membership, clock = self._membership, self._membership.inputs.clock
        if self._batteries and membership.strategies.counts_storage:
            return 1
        most = membership.longest_window(first)
        if any(battery.plans for battery in self._batteries):
            most = min(most, clock.next_end("day", first) - first)
        return (
            min(most, self._day_ahead.longest_window(first))
            if self._day_ahead
            else most
        )

    def clear(self, clearing: Clearing) -> Clearing:
        """Share by the rule, try each mechanism, and leave the rest to the grid."""
        membership, rule, shared = self._membership, self._rule, None
        for battery in self._batteries:
            battery.begin(clearing.window)
        if rule.traits.shares:
            agreed = (
                self._day_ahead.trades(clearing.window) if self._day_ahead else None
            )
            clearing, shared = self._market.share(clearing, rule, agreed)
        elif membership.strategies.may_steer:  # the offers' set-points still hold
            clearing, _ = self._market.trade(clearing, rule)
        clearing = store_allocations(clearing, membership.assets.late)
        if shared:
            for mechanism in self._mechanisms:
                clearing = mechanism.clear(clearing, shared)
        is_market = shared.is_market if shared else None
        clearing = self._grid.serve(clearing, membership.own_use, is_market)
        for battery in self._batteries:
            clearing = battery.pay(clearing)
        if rule.traits.pricing == "pooled":
            clearing = clearing.with_pooled_bills(membership.context.takes_part)
        return clearing

    @property
    def view(self) -> View:
        """The members' total energy and mean prices in the coming interval."""
        return self.model.views().of_community(self.name, math.nan, self._memory)

    @property
    def rule(self) -> str:
        return self._rule.name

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
        self._membership.follow_the_rule(self._rule.traits)

    def _use(self, name: str) -> None:
        # Each market keeps its own memory, so that each calls the rule in time order.
        self._rule, self._day_ahead_rule = Rule(name), Rule(name)
        self._mechanisms = mechanisms_of(self._membership, self._batteries, self._rule)

    def _rehearse(self, span: Window, position: int) -> Array:
        """Run ahead, and return what will be left for the battery at this position."""
        membership, rule = self._membership, self._rule.fork()
        assets, parts = membership.assets.fork(), []
        *earlier, battery = self._batteries[: position + 1]
        earlier = [own.fork() for own in earlier if not own.bids_under(rule)]
        for window in assets.windows(span.first, span.first + len(span)):
            clearing, _ = membership.run_ahead(assets, window)
            clearing, shared = self._market.rehearse(clearing, rule)
            clearing = store_allocations(clearing, assets.late)
            for own in earlier:
                clearing = own.serve(clearing, shared)
            parts.append(battery.tabulate(clearing, shared))
        return np.vstack(parts)


def _missing_for(scenario: Scenario, inputs: Inputs) -> str | None:
    """Name what the scenario's rule needs, and a model made of `inputs` lacks."""
    sharing, began_alone = scenario.sharing, not inputs.scenario.sharing.traits.shares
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
        "meter for a battery that bids": sharing.traits.auction
        and any(
            b.bids and b.name not in inputs.participants.column
            for b in scenario.battery
        ),
        "searched coefficients": sharing.searches_coefficients and not is_searched,
    }
    is_shared = sharing.traits.shares
    return next((what for what, lacks in needs.items() if lacks and is_shared), None)
