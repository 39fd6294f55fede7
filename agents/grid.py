"""The grid: it buys and sells at each member's tariff, within each one's limits."""

import mesa
import numpy as np

from commonwatt.agents.attributes import FeederAgent
from commonwatt.config.roster import GRID
from commonwatt.config.schema.base import Amount
from commonwatt.config.validation import validate_value
from commonwatt.environment.arrays import Array
from commonwatt.environment.clock import Window
from commonwatt.environment.inputs.prepare import Inputs
from commonwatt.environment.sharing.clearing import Clearing
from commonwatt.environment.sharing.donation import pro_rata, total
from commonwatt.environment.sharing.offers import Channel, Deal, Quote, Trades
from commonwatt.environment.tariffs.contracts import Connection


class Grid(FeederAgent):
    kind = "grid"

    def __init__(self, model: mesa.Model, inputs: Inputs) -> None:
        super().__init__(model, GRID, node=GRID)
        self._contracts, self._one_meter = (
            inputs.contracts["community"],
            inputs.one_meter,
        )
        self._is_inside = np.arange(len(inputs.roster.members)) < inputs.roster.inside
        self._co2_g_per_kwh = inputs.co2_g_per_kwh

    @property
    def co2_g_per_kwh(self) -> Array | float | None:
        """A number or a year's series. None, if unknown, leaves emissions empty."""
        return self._co2_g_per_kwh

    @co2_g_per_kwh.setter
    def co2_g_per_kwh(self, factor: float) -> None:
        self._co2_g_per_kwh = validate_value(Amount, factor, place="grid.co2_g_per_kwh")

    def quote(self, window: Window) -> Quote:
        return self._contracts.quote(window)

    def co2_kg_per_kwh(self, window: Window) -> Array | float:
        factor = self._co2_g_per_kwh
        if isinstance(factor, np.ndarray):
            return factor[window.rows, None] / 1000
        return np.nan if factor is None else factor / 1000

    def serve(self, clearing: Clearing) -> None:
        """No price here: the bill prices these trades when the month closes."""
        import_kwh, export_kwh = clearing.for_the_grid()
        if self._one_meter:
            netted = self._netted(import_kwh, export_kwh)
            clearing.note(Deal(Channel.SHARING, netted))
            import_kwh = np.maximum(import_kwh - netted.in_kwh, 0)
            export_kwh = np.maximum(export_kwh - netted.out_kwh, 0)
        connection = self._connect(import_kwh, export_kwh)
        trades = Trades(connection.export_kwh, connection.import_kwh)
        clearing.strike(Deal(Channel.GRID, trades, self.name))
        for column in ("unserved_kwh", "curtailed_kwh"):
            if (kwh := getattr(connection, column)) is not None:
                clearing.post(column, kwh)

    def _netted(self, import_kwh: Array, export_kwh: Array) -> Trades:
        """Behind one meter, a surplus meets a deficit whatever the rule left over."""
        lacking, spare = import_kwh * self._is_inside, export_kwh * self._is_inside
        netted_kwh = np.minimum(total(lacking), total(spare))
        return Trades(pro_rata(netted_kwh, spare), pro_rata(netted_kwh, lacking))

    def _connect(self, import_kwh: Array, export_kwh: Array) -> Connection:
        """One meter's limits hold for the sum, and fall on members pro rata."""
        own = self._contracts.connect(import_kwh, export_kwh)
        if self._one_meter is None:
            return own
        inside_kwh = import_kwh * self._is_inside, export_kwh * self._is_inside
        common = self._one_meter.connect(total(inside_kwh[0]), total(inside_kwh[1]))
        imported, exported = (
            np.where(self._is_inside, pro_rata(passed, wanted), outside)
            for passed, wanted, outside in zip(
                common[:2], inside_kwh, own[:2], strict=True
            )
        )
        return Connection(
            imported, exported, import_kwh - imported, export_kwh - exported
        )
