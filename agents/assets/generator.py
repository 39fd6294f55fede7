"""A dispatchable generator. It uses only what any user's asset can use."""

import numpy as np

from commonwatt.agents.assets.interface import Asset, AssetView, Flow, asset
from commonwatt.config.schema.base import Amount
from commonwatt.environment.arrays import Array


@asset("generator", batched=True)
class Generator(Asset):
    """It runs where its fuel is cheaper than the grid, and offers the rest at cost."""

    generates = "fossil"

    kw: Amount
    fuel_per_kwh: Amount
    co2_g_per_kwh: Amount = 0.0

    def operate(self, view: AssetView) -> Flow:
        most_kwh, fuel = self.kw * view.step_h, self.fuel_per_kwh * view.cost_level
        needed_kwh = np.minimum(view.deficit_kwh, most_kwh) * (fuel < view.buy_per_kwh)
        kwh = np.where(fuel < view.sell_per_kwh, most_kwh, needed_kwh)
        return self._making(kwh, on_offer=self._making(most_kwh - kwh))

    def _making(self, kwh: Array, on_offer: Flow | None = None) -> Flow:
        co2_kg = kwh * self.co2_g_per_kwh / 1000
        return Flow(kwh, cost=kwh * self.fuel_per_kwh, co2_kg=co2_kg, on_offer=on_offer)
