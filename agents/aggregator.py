"""The aggregator, which turns the members' needs into deals."""

import math
from typing import Any

from commonwatt.agents.base import FeederAgent
from commonwatt.agents.community_storage import CommunityStorage
from commonwatt.agents.grid import Grid
from commonwatt.agents.market import Market
from commonwatt.agents.mechanisms import mechanisms_of, share
from commonwatt.agents.membership import Membership
from commonwatt.agents.view import View
from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario
from commonwatt.config.schema.sharing import RuleName
from commonwatt.config.validation import validate_value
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
        self._memory: dict[str, Any] = {}
        self._use(membership.context.sharing.rule)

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
        self._rule = rule = None if name == "none" else Rule(name)
        self._mechanisms = (
            mechanisms_of(self._membership, self._batteries, rule) if rule else []
        )

    @property
    def needs_single_steps(self) -> bool:
        """Whether batteries need each interval cleared before they see the next."""
        membership = self._membership
        is_counted = bool(self._batteries) and membership.strategies.counts_storage
        plans = any(own.plans_around_assets for own in membership.by_basis.values())
        return is_counted or plans or bool(membership.takes_overflow.any())

    def clear(self, clearing: Clearing) -> Clearing:
        """Share by the rule, try each mechanism, and leave the rest to the grid."""
        membership, rule, shared = self._membership, self._rule, None
        for battery in self._batteries:
            battery.begin(clearing.window)
        if rule:
            clearing, shared = share(clearing, self._market, rule)
        clearing = membership.store_allocations(clearing)
        if shared:
            for mechanism in self._mechanisms:
                clearing = mechanism.clear(clearing, shared)
        is_market = shared.is_market if shared else None
        clearing = self._grid.serve(clearing, membership.own_use, is_market)
        for battery in self._batteries:
            clearing = battery.pay(clearing)
        if rule and rule.traits.pricing == "pooled":
            clearing = clearing.with_pooled_bills(membership.context.takes_part)
        return clearing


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
