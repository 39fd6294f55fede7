"""The aggregator: offers in, deals out."""

from collections.abc import Callable

import mesa
import numpy as np

from commonwatt.agents.attributes import FeederAgent
from commonwatt.agents.battery import CommunityBattery
from commonwatt.agents.grid import Grid
from commonwatt.agents.membership import Membership
from commonwatt.config.errors import InputError
from commonwatt.config.roster import AGGREGATOR, GRID
from commonwatt.config.schema.settings import RuleName
from commonwatt.config.validation import validate_value
from commonwatt.environment.clock import Window
from commonwatt.environment.sharing.buyers import sell_to_buyers
from commonwatt.environment.sharing.checks import first_fault
from commonwatt.environment.sharing.donation import donation
from commonwatt.environment.sharing.offers import Channel, Deal, Offers, Trades

RULES: dict[str, Callable[[Offers], Trades]] = {"donation": donation}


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
        self._clock = membership.inputs.clock
        self._rule: str = membership.inputs.scenario.sharing.rule
        self._in_pool = ~membership.is_buyer
        self._buyers = np.flatnonzero(membership.is_buyer)

    @property
    def rule(self) -> str:
        return self._rule

    @rule.setter
    def rule(self, name: str) -> None:
        self._rule = validate_value(RuleName, name, place="aggregator.rule")

    def clear(self, offers: Offers, window: Window) -> list[Deal]:
        """Neighbours first, then the community's batteries, its buyers and the grid."""
        deals: list[Deal] = []

        def strike(deal: Deal) -> None:
            nonlocal offers
            deals.append(deal)
            offers = offers.after(deal.trades)

        if self._rule == "none":
            for battery in self._batteries:
                battery.rest()
        else:
            strike(self._share(offers.among(self._in_pool), window))
            for battery in self._batteries:
                step_h = self._clock.timeline.step_h
                strike(battery.serve(offers.among(self._in_pool), step_h))
            for sale in self._sell(offers):
                strike(sale)
        return [*deals, self._grid.serve(offers)]

    def _share(self, offers: Offers, window: Window) -> Deal:
        trades = RULES[self._rule](offers)
        if fault := first_fault(offers, trades):
            row, problem = fault
            raise InputError(
                f"{problem} in {self._clock.describe(window.first + row)}",
                "A rule's trades must balance and stay within the offers.",
                place=f'The rule "{self._rule}"',
            )
        return Deal(Channel.SHARING, trades)

    def _sell(self, offers: Offers) -> list[Deal]:
        if not len(self._buyers):
            return []
        profit_factor = self._membership.profit_factor[self._buyers]
        sales = sell_to_buyers(offers, self._buyers, profit_factor)
        return [Deal(Channel.SALE, trades) for trades in sales]
