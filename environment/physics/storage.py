"""Battery physics: a store with losses each way and limits at its terminals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from commonwatt.config.schema.equipment import BatteryTable
from commonwatt.environment.arrays import Array
from commonwatt.environment.compiled import kernel

_NO_BATTERY = BatteryTable(kwh=0)


class Operation(NamedTuple):
    """What batteries did, as intervals x batteries. Flows are at the terminals."""

    charge_kwh: Array
    discharge_kwh: Array
    stored_kwh: Array  # at each interval's end

    @classmethod
    def joined(cls, parts: Sequence["Operation"]) -> "Operation":
        """Return the operations of consecutive intervals as one."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Cell(NamedTuple):
    """One battery's charge, limits, efficiencies and cost of wear."""

    stored_kwh: float
    floor_kwh: float
    ceiling_kwh: float
    limit_kwh: float  # in one interval
    charge_efficiency: float
    discharge_efficiency: float
    wear_per_kwh: float

    @property
    def most_discharge_kwh(self) -> float:
        """The most that it can ever deliver in one interval."""
        return min(self.limit_kwh, self.ceiling_kwh - self.floor_kwh)


@dataclass(eq=False)
class Bank:
    """Batteries that are computed together: every array has one value for each."""

    kwh: Array
    kw: Array
    charge_efficiency: Array
    discharge_efficiency: Array
    soc_min: Array
    soc_max: Array
    stored_kwh: Array
    health: Array  # the share of `kwh` that ageing has left
    throughput_kwh: Array  # charged, and discharged, this year
    last: Operation | None = None

    @classmethod
    def of(cls, batteries: Sequence[BatteryTable | None]) -> Self:
        """Build the bank. Each None becomes a battery with no capacity."""
        rows = [_row(battery or _NO_BATTERY) for battery in batteries]
        kwh, kw, into, out_of, low, high, stored = np.array(rows).T.copy()
        as_new = np.ones(len(rows)), np.zeros((2, len(rows)))
        return cls(kwh, kw, into, out_of, low, high, stored, *as_new)

    @property
    def deliverable_kwh(self) -> Array:
        """What each battery could deliver from its present charge."""
        floor_kwh = self.kwh * self.health * self.soc_min
        return np.maximum(self.stored_kwh - floor_kwh, 0) * self.discharge_efficiency

    def copy(self) -> Self:
        """Return a copy whose charge and throughput can change on their own."""
        stored_kwh, throughput_kwh = self.stored_kwh.copy(), self.throughput_kwh.copy()
        return replace(self, stored_kwh=stored_kwh, throughput_kwh=throughput_kwh)

    def operate(
        self,
        surplus_kwh: Array,
        deficit_kwh: Array,
        step_h: float,
        kw: Array | None = None,
    ) -> Operation:
        """Store the surplus and cover the deficit, as far as each battery can.

        This follows Rego (2024), "Optimizing Energy Communities", Algorithm 1, with a
        power limit added. A battery that is offered both serves the larger.
        """
        self.last = Operation(
            *store_and_cover(
                surplus_kwh,
                deficit_kwh,
                self.stored_kwh,
                self.throughput_kwh,
                self.kwh * self.health * self.soc_min,
                self.kwh * self.health * self.soc_max,
                (self.kw if kw is None else kw) * step_h,
                self.charge_efficiency,
                self.discharge_efficiency,
            )
        )
        return self.last


def self_consumption(cell: Cell, surplus_kwh: Array, deficit_kwh: Array) -> Array:
    """Return the charge after each interval, if it only stores surplus for deficits."""
    surplus, deficit = (kwh.reshape(-1, 1).copy() for kwh in (surplus_kwh, deficit_kwh))
    stored, *limits = (np.array([value], dtype=float) for value in cell[:-1])
    return store_and_cover(surplus, deficit, stored, np.zeros((2, 1)), *limits)[2][:, 0]


def _row(battery: BatteryTable) -> tuple[float, ...]:
    soc_start = battery.soc_min if battery.soc_start is None else battery.soc_start
    return (
        battery.kwh,
        np.inf if battery.kw is None else battery.kw,
        *battery.efficiencies,
        battery.soc_min,
        battery.soc_max,
        battery.kwh * soc_start,
    )


@kernel
def store_and_cover(
    surplus_kwh: Array,
    deficit_kwh: Array,
    stored_kwh: Array,
    throughput_kwh: Array,
    floor_kwh: Array,
    ceiling_kwh: Array,
    limit_kwh: Array,
    charge_efficiency: Array,
    discharge_efficiency: Array,
) -> tuple[Array, Array, Array]:
    charge_kwh = np.empty_like(surplus_kwh)
    discharge_kwh = np.empty_like(surplus_kwh)
    history_kwh = np.empty_like(surplus_kwh)
    for t in range(surplus_kwh.shape[0]):
        for b in range(surplus_kwh.shape[1]):
            stored = stored_kwh[b]
            # Losses come before the cells, so it takes more than the room to fill it.
            can_take = max(ceiling_kwh[b] - stored, 0.0) / charge_efficiency[b]
            can_give = max(stored - floor_kwh[b], 0.0) * discharge_efficiency[b]
            charging = surplus_kwh[t, b] > deficit_kwh[t, b]
            charge = min(surplus_kwh[t, b], can_take, limit_kwh[b]) * charging
            discharge = min(deficit_kwh[t, b], can_give, limit_kwh[b]) * (not charging)
            stored += (
                charge * charge_efficiency[b] - discharge / discharge_efficiency[b]
            )
            throughput_kwh[0, b] += charge
            throughput_kwh[1, b] += discharge
            charge_kwh[t, b] = charge
            discharge_kwh[t, b] = discharge
            history_kwh[t, b] = stored_kwh[b] = max(stored, 0.0)
    return charge_kwh, discharge_kwh, history_kwh
