"""How the registered assets are called, checked and added up."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from commonwatt.agents.assets.group import AssetGroup, Plans
from commonwatt.agents.assets.interface import AssetView, Flow
from commonwatt.config.bases import Counterfactual
from commonwatt.config.schema.base import LARGEST_NUMBER
from commonwatt.environment.arrays import Array, compounded
from commonwatt.environment.billing.meter_tree import MeterTree
from commonwatt.environment.clock import Window
from commonwatt.environment.forecast import Foresight
from commonwatt.environment.inputs.assets import AssetInputs
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.own_use import OwnUse
from commonwatt.environment.randomness import Draws
from commonwatt.environment.sums import add_in_order

FIGURES = ("generation_kwh", "load_kwh", "cost", "co2_kg")
# Where the figures of a flow, and those of what it has on offer, are entered.
_ENTRIES = ("running_cost", "asset_co2_kg", "spare_kwh", "spare_cost", "spare_co2_kg")


class PluggedAssets(AssetGroup):
    """The assets that exist in one counterfactual, each an instance of its class."""

    def __init__(
        self,
        inputs: Inputs,
        basis: Counterfactual,
        meters: MeterTree,
        foresight: Foresight,
    ) -> None:
        self._foresight = foresight
        self._clock, self._meters = inputs.clock, meters
        self.units = [
            own for own in inputs.assets if own.table.existing or basis != "baseline"
        ]
        self.instances = [own.made() for own in self.units]
        self.columns = [inputs.participants.column[own.member] for own in self.units]
        finance, seed = inputs.scenario.finance, inputs.scenario.seed
        self.cost_level = compounded(finance.cost_escalation, inputs.clock.years)
        self._draws = [Draws(seed, [own.member], own.name) for own in self.units]
        # Each asset's `FIGURES` over the run, and its last window's as intervals x 7.
        self.totals = np.zeros((len(self.units), len(FIGURES)))
        self._last: dict[int, Array] = {}

    def fork(self) -> Self:
        """Return a copy that can run ahead and leave these as they are."""
        group = copy.copy(self)
        group.instances, group.totals = (
            copy.deepcopy(self.instances),
            self.totals.copy(),
        )
        return group

    def take_state(self, other: Self) -> None:
        # In place, since an agent may hold on to its asset.
        for instance, theirs in zip(self.instances, other.instances, strict=True):
            state = copy.deepcopy(vars(theirs))
            vars(instance).clear()
            vars(instance).update(state)

    def operate(self, window: Window, own: OwnUse, plans: Plans) -> None:
        """Let each asset act on what those before it have left behind its meter."""
        shape, grid = own.surplus_kwh.shape, self._meters.quote(window)
        sells_all = self._meters.own.sells_all(window)
        own.make_writable("load_kwh", "generation_kwh", "self_consumed_kwh")
        own.entries |= {name: np.zeros(shape) for name in _ENTRIES}
        self._last = {}
        for index, (unit, member) in enumerate(
            zip(self.units, self.columns, strict=True)
        ):
            if window.year + 1 < unit.table.bought:
                continue
            state = [
                *(own.entries[name] for name in ("load_kwh", "generation_kwh")),
                *(own.surplus_kwh, own.deficit_kwh, *grid),
            ]
            seen = [values[:, member].copy() for values in state]
            seen.append(self._draws[index].uniform(window.first, len(window))[:, 0])
            flows = self._last[index] = self._flows(index, window, seen) * unit.share
            whose = np.full(flows.shape[1], member)
            flows = self._foresight.as_known(("asset", index), window, flows, whose)
            is_sold = False if sells_all is None else sells_all[:, member]
            own.add_to_member(member, flows[:, 0], flows[:, 1], is_sold=is_sold)
            for name, amounts in zip(_ENTRIES, flows[:, 2:].T, strict=True):
                own.entries[name][:, member] += amounts

    def tally(self, sold_share: Array) -> None:
        """Add up the last window, with the share of each offer that was sold."""
        for index, flows in self._last.items():
            made = flows[:, : len(FIGURES)].copy()
            made[:, [0, 2, 3]] += flows[:, 4:] * sold_share[:, [self.columns[index]]]
            made[:, 2] *= self._level
            add_in_order(made, self.totals[index])

    def _flows(self, index: int, window: Window, seen: Sequence[Array]) -> Array:
        """Return one asset's `FIGURES`, and then the three that it has on offer."""
        unit, count = self.units[index], len(window)
        self._level = float(self.cost_level[window.year])
        weather = unit.weather[window.year % len(unit.weather)] if unit.weather else {}
        times = self._clock.timeline.times[window.rows]
        common = (unit.member, self._clock.timeline.step_h, self._level)
        flows, first = np.zeros((count, 7)), window.rows.start
        calls: Any = [(slice(None), window.rows, times, seen)]
        if not unit.plugin.batched:
            rows = range(first, first + count)
            calls = zip(
                range(count), rows, times, np.transpose(seen).tolist(), strict=True
            )
        for at, rows, time, own in calls:
            now = {name: values[rows] for name, values in weather.items()}
            view = AssetView(*common, now, time, *own)
            interval = window.first + (at if isinstance(at, int) else 0)
            for column, amount in enumerate(self._call(index, view, rows, interval)):
                try:
                    flows[at, column] = amount
                except (TypeError, ValueError):
                    problem = "returned something other than a number an interval"
                    raise self._fault(unit, problem, interval) from None
        is_energy = flows[:, [0, 1, 4]] >= 0
        is_sound = is_energy.all(axis=1) & (abs(flows) < LARGEST_NUMBER).all(axis=1)
        if not is_sound.all():
            problem = "returned energy that is negative, or a number that is not finite"
            raise self._fault(unit, problem, window.first + int(is_sound.argmin()))
        return flows

    def _call(self, index: int, view: AssetView, rows: Any, interval: int) -> list[Any]:
        unit, instance = self.units[index], self.instances[index]
        for name, values in unit.series.items():
            setattr(instance, name, values[rows])
        try:
            flow = instance.operate(view)
        except Exception as error:
            raise unit.plugin.crash(error, self._when(unit, interval)) from error
        if not (isinstance(flow, Flow) and isinstance(flow.on_offer, Flow | None)):
            raise self._fault(unit, f"returned {type(flow).__name__}", interval)
        more = flow.on_offer or Flow()
        made = [flow.generation_kwh, flow.load_kwh, flow.cost, flow.co2_kg]
        return [*made, more.generation_kwh, more.cost, more.co2_kg]

    def _fault(self, unit: AssetInputs, problem: str, interval: int) -> Exception:
        remedy = "Return commonwatt.Flow(generation_kwh, load_kwh, cost, co2_kg)."
        return unit.plugin.fault(problem, self._when(unit, interval), remedy)

    def _when(self, unit: AssetInputs, interval: int) -> str:
        return f'{self._clock.describe(interval)}, for "{unit.member}"'
