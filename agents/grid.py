"""The grid: it buys and sells any amount, at each member's tariff."""

import mesa

from commonwatt.agents.attributes import FeederAgent
from commonwatt.config.roster import GRID
from commonwatt.config.schema.base import Amount
from commonwatt.config.validation import validate_value
from commonwatt.environment.clock import Window
from commonwatt.environment.inputs.prepare import Inputs
from commonwatt.environment.sharing.offers import Channel, Deal, Offers, Quote, Trades


class Grid(FeederAgent):
    kind = "grid"

    def __init__(self, model: mesa.Model, inputs: Inputs) -> None:
        super().__init__(model, GRID, node=GRID)
        self._contracts = inputs.contracts["community"]
        self._co2_g_per_kwh = inputs.scenario.grid.co2_g_per_kwh

    @property
    def co2_g_per_kwh(self) -> float | None:
        """None if it is not known, which leaves emissions empty."""
        return self._co2_g_per_kwh

    @co2_g_per_kwh.setter
    def co2_g_per_kwh(self, factor: float) -> None:
        self._co2_g_per_kwh = validate_value(Amount, factor, place="grid.co2_g_per_kwh")

    def quote(self, window: Window) -> Quote:
        return self._contracts.quote(window)

    def serve(self, offers: Offers) -> Deal:
        # No price here: the bill prices these trades when the month closes.
        return Deal(
            Channel.GRID, Trades(offers.surplus_kwh, offers.deficit_kwh), self.name
        )
