"""The members' own batteries."""

import copy
from collections.abc import Callable, Hashable, Sequence
from typing import Self

import numpy as np

from commonwatt.agents.assets.group import AssetGroup, Foresee
from commonwatt.config.schema.equipment import OwnBattery
from commonwatt.environment.arrays import Array
from commonwatt.environment.billing.meter_tree import MeterTree
from commonwatt.environment.clock import Window
from commonwatt.environment.dispatch.controller import (
    BatteryTerms,
    Controller,
    barred_by,
)
from commonwatt.environment.dispatch.planner import BatteryForecast, Contract
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.own_use import OwnUse

# It returns the members' coming shares of the plants, and the charges on a kWh of them.
SharesAhead = Callable[[OwnUse, Window], tuple[Array, Array]]


class BatteryGroup(AssetGroup):
    """Batteries that act before the sharing, and replan when the `premise` changes."""

    def __init__(
        self,
        controller: Controller,
        meters: MeterTree,
        premise: Callable[[], Hashable],
        shares_ahead: SharesAhead | None,
    ) -> None:
        self.controller, self._meters = controller, meters
        self._premise, self._shares_ahead = premise, shares_ahead

    def operate(self, window: Window, own: OwnUse, foresee: Foresee) -> None:
        # Many batteries plan for the same span, so all forecasts are made at once.
        by_span: dict[tuple[int, int], tuple[np.ndarray, ...]] = {}

        def forecast(member: int, span: Window) -> BatteryForecast:
            if (key := (span.first, len(span))) not in by_span:
                by_span[key] = self._forecasts(span, foresee(span))
            return BatteryForecast(*(part[:, member] for part in by_span[key]))

        operation = self.controller.operate(
            window, own.surplus_kwh, own.deficit_kwh, forecast, self._premise()
        )
        own.store(operation, self.controller.gross_export_kwh)

    def fork(self) -> Self:
        group = copy.copy(self)
        group.controller = self.controller.fork()
        return group

    def _forecasts(self, span: Window, own: OwnUse) -> tuple[np.ndarray, ...]:
        """Return the fields of `BatteryForecast`, as intervals x members."""
        none, is_gross = (
            np.zeros_like(own.surplus_kwh),
            self._meters.own.sells_all(span),
        )
        return (
            own.surplus_kwh,
            own.deficit_kwh,
            *self._meters.quote(span),
            none > 0 if is_gross is None else is_gross,
            own.direct_kwh.get("export", none),
            *(self._shares_ahead(own, span) if self._shares_ahead else (none, none)),
        )


def controller_of(
    batteries: Sequence[OwnBattery | None], inputs: Inputs, meters: MeterTree
) -> Controller | None:
    """Return the controller of these members' batteries, or None if there are none."""
    participants = inputs.participants

    def terms_of(member: int) -> BatteryTerms:
        billing, position = meters.contract_of(member)
        return BatteryTerms(
            f"{participants.members[member].place}.battery.dispatch",
            billing.schedules[position].buy_per_kwh,
            Contract.of(meters.own, member),
            barred_by(billing.tariffs if billing is meters.parent else []),
        )

    if not any(batteries):
        return None
    return Controller(batteries, participants.names, inputs, terms_of)
