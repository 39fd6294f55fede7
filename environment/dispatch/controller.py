"""A bank of batteries, each run by its own dispatch, and ageing as it goes."""

import copy
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from commonwatt.config.schema.dispatch import DispatchTable
from commonwatt.config.schema.equipment import BatteryTable
from commonwatt.config.schema.tariff import Tariff
from commonwatt.environment.arrays import Array
from commonwatt.environment.clock import Window
from commonwatt.environment.dispatch.optimal import Cell
from commonwatt.environment.dispatch.percentiles import Signals, signals
from commonwatt.environment.dispatch.planner import BatteryForecast, Contract, Planner
from commonwatt.environment.physics.degradation import Degradation
from commonwatt.environment.physics.storage import Bank, Operation

if TYPE_CHECKING:
    from commonwatt.environment.inputs.inputs import Inputs

Foresight = Callable[[int, Window], BatteryForecast]

_WHY_BARRED = {
    "grid_charging": "it does not charge from the grid, because of virtual sharing, "
    "or of an import limit or demand charge on a meter that it does not plan for.",
    "export": "it does not export, because of an export limit or a credit cap on a "
    "meter that it does not plan for.",
}


class BatteryTerms(NamedTuple):
    """The prices, contract and restrictions of a battery that follows prices."""

    key: str  # of its dispatch in the scenario
    buy_per_kwh: Array | float
    contract: Contract | None
    barred: frozenset[str]  # of "grid_charging" and "export"


def barred_by(unseen: Iterable[Tariff]) -> frozenset[str]:
    """Return the grid trades that could break the terms of meters it does not
    plan for.
    """
    barred = set()
    for tariff in unseen:
        has_peaks = any(c.per_kw_peak for c in tariff.billed_charges.values())
        if has_peaks or tariff.import_limit_kw is not None:
            barred.add("grid_charging")
        if tariff.export_limit_kw is not None or tariff.credit_cap is not None:
            barred.add("export")
    return frozenset(barred)


class Controller:
    """The controller that runs each battery of a bank by its own dispatch."""

    def __init__(
        self,
        batteries: Sequence[BatteryTable | None],
        names: Sequence[str],
        inputs: "Inputs",
        place_of: Callable[[int], BatteryTerms],
    ) -> None:
        clock = inputs.clock
        self.batteries, self.names = batteries, names
        self.bank, self.wear = (
            Bank.of(batteries),
            Degradation(batteries, clock.years_elapsed),
        )
        self.gross_export_kwh: Array | None = None  # of the last window's discharge
        self._step_h = clock.timeline.step_h
        self._signals: dict[int, Signals] = {}
        self._planners: dict[int, Planner] = {}
        self._warnings: set[str] = set()
        for column, battery in enumerate(batteries):
            if battery and battery.kwh and battery.dispatch.name != "self_consumption":
                self._follow_prices(column, battery.dispatch, place_of(column), inputs)

    def _follow_prices(
        self, column: int, table: DispatchTable, place: BatteryTerms, inputs: "Inputs"
    ) -> None:
        clock, plans = inputs.clock, table.name == "optimal"
        for key in place.barred if plans else place.barred - {"export"}:
            if getattr(table, key):
                self._warnings.add(f"{place.key}: {_WHY_BARRED[key]}")
        table = table.model_copy(update=dict.fromkeys(place.barred, False))
        if plans:
            name = self.names[column]
            self._planners[column] = Planner(name, table, clock, place.contract)
            return
        limit_kw = place.contract.tariff.import_limit_kw if place.contract else None
        most_import_kwh = np.inf if limit_kw is None else limit_kw * self._step_h
        self._signals[column] = signals(
            place.buy_per_kwh,
            table,
            (inputs.found or {}).get(place.key, table.discharge_above),
            clock,
            most_import_kwh if table.grid_charging else 0.0,
        )

    @property
    def follows_prices(self) -> bool:
        return bool(self._signals or self._planners)

    @property
    def plans(self) -> bool:
        return bool(self._planners)

    @property
    def warnings(self) -> set[str]:
        return self._warnings.union(*(p.warnings for p in self._planners.values()))

    def fork(self) -> Self:
        """Return a copy that can run ahead without changing this controller."""
        copied = copy.copy(self)
        copied.bank, copied.wear = self.bank.copy(), copy.deepcopy(self.wear)
        copied._planners = {  # noqa: SLF001 (of this class)
            column: copy.copy(own) for column, own in self._planners.items()
        }
        return copied

    def operate(
        self,
        window: Window,
        surplus_kwh: Array,
        deficit_kwh: Array,
        foresee: Foresight | None = None,
        assumptions: Hashable = None,
    ) -> Operation:
        """Run the batteries for a window. Plans are made again if `assumptions`
        changes.
        """
        self.wear.turn_to(window.year, self.bank)
        if self.follows_prices:
            surplus_kwh, deficit_kwh = surplus_kwh.copy(), deficit_kwh.copy()
        for b, own in self._signals.items():
            surplus_kwh[:, b], deficit_kwh[:, b] = own.requests(
                window.rows, surplus_kwh[:, b], deficit_kwh[:, b]
            )
        gross_kwh = np.zeros_like(surplus_kwh) if self._planners else None
        for b, planner in self._planners.items():
            assert foresee
            assert gross_kwh is not None
            plan = planner.follow(
                window, self._cell(b), assumptions, partial(foresee, b)
            )
            surplus_kwh[:, b], deficit_kwh[:, b], gross_kwh[:, b] = plan[:3]
        operation = self.bank.operate(surplus_kwh, deficit_kwh, self._step_h)
        if gross_kwh is not None:
            self.gross_export_kwh = np.minimum(gross_kwh, operation.discharge_kwh)
        return operation

    def _cell(self, b: int) -> Cell:
        bank, battery = self.bank, self.batteries[b]
        kwh = bank.kwh[b] * bank.health[b]
        return Cell(
            bank.stored_kwh[b],
            kwh * bank.soc_min[b],
            kwh * bank.soc_max[b],
            bank.kw[b] * self._step_h,
            bank.charge_efficiency[b],
            bank.discharge_efficiency[b],
            battery.om_per_kwh_cycled if battery else 0.0,
        )
