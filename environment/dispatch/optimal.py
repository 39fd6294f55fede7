"""The cheapest way to run one battery over a horizon that is known exactly."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.dispatch import DispatchTable
from commonwatt.environment.arrays import Array, Integers, Mask
from commonwatt.environment.dispatch.programme import Programme

# Enough to make the solver prefer doing nothing, and too little to change a bill.
_RELUCTANCE_PER_KWH = 1e-6


class Cell(NamedTuple):
    stored_kwh: float
    floor_kwh: float
    ceiling_kwh: float
    limit_kwh: float  # in one interval
    charge_efficiency: float
    discharge_efficiency: float
    wear_per_kwh: float


class Peak(NamedTuple):
    """A demand charge on the highest import among some intervals."""

    during: Mask
    per_kwh: float
    reached_kwh: float


@dataclass(frozen=True, eq=False)
class Horizon:
    """What the meter would see without the battery, and on what terms."""

    surplus_kwh: Array
    deficit_kwh: Array
    buy_per_kwh: Array
    sell_per_kwh: Array
    is_gross: Mask  # where it may export and import at once, as when all is sold
    most_import_kwh: Array
    most_export_kwh: Array
    exchange_ratio: float = 0.0
    netting_period: Integers | None = None  # of each interval, counted from 0
    peaks: Sequence[Peak] = ()


class Plan(NamedTuple):
    charge_kwh: Array
    discharge_kwh: Array
    gross_export_kwh: Array  # of the discharge, what goes past the load
    stored_kwh: Array
    import_kwh: Array


def cheapest_plan(
    cell: Cell, horizon: Horizon, table: DispatchTable
) -> tuple[Plan | None, float | None]:
    """The plan, and the gap at which the time ran out, if it did."""
    surplus, deficit, buy = (
        horizon.surplus_kwh,
        horizon.deficit_kwh,
        horizon.buy_per_kwh,
    )
    ones, lp = np.ones(len(surplus)), Programme()
    low, high = (
        min(cell.floor_kwh, cell.stored_kwh),
        max(cell.ceiling_kwh, cell.stored_kwh),
    )
    most_in = ones * min(cell.limit_kwh, (high - low) / cell.charge_efficiency)
    most_out = ones * min(cell.limit_kwh, (high - low) * cell.discharge_efficiency)
    most_in = most_in if table.grid_charging else np.minimum(most_in, surplus)
    most_out = most_out if table.export else np.minimum(most_out, deficit)

    wear = cell.wear_per_kwh + _RELUCTANCE_PER_KWH
    charge, discharge = lp.variables(most_in, wear), lp.variables(most_out, wear)
    lp.never_both(charge, discharge)
    least = np.append(low * ones[1:], cell.stored_kwh if table.keep_charge else low)
    stored = lp.variables(high * ones, low=least)
    before = np.append(
        lp.variables(np.array([cell.stored_kwh]), low=cell.stored_kwh), stored[:-1]
    )
    flow = [
        (charge, -cell.charge_efficiency),
        (discharge, 1 / cell.discharge_efficiency),
    ]
    lp.require([(stored, 1.0), (before, -1.0), *flow], 0.0, 0.0)

    most_export = np.minimum(horizon.most_export_kwh, surplus + most_out * table.export)
    bought = lp.variables(
        np.minimum(horizon.most_import_kwh, deficit + most_in),
        buy + _RELUCTANCE_PER_KWH,
    )
    sold = lp.variables(most_export, -horizon.sell_per_kwh)
    gross = horizon.is_gross
    lp.never_both(bought[~gross], sold[~gross])
    lp.require([(sold[gross], 1.0), (discharge[gross], -1.0)], high=surplus[gross])
    balance = [(bought, 1.0), (sold, -1.0), (charge, -1.0), (discharge, 1.0)]
    if np.isfinite(horizon.most_export_kwh).any():
        # Surplus is curtailed only once the export is at its limit.
        curtailed, room = lp.variables(surplus), lp.variables(most_export)
        lp.require([(sold, 1.0), (room, 1.0)], most_export, most_export)
        for other in (room, bought, discharge):
            lp.never_both(curtailed, other)
        balance.append((curtailed, -1.0))
    if np.isfinite(horizon.most_import_kwh).any():
        unserved = lp.variables(deficit, buy + 2 * _RELUCTANCE_PER_KWH)
        for other in (charge, sold):
            lp.never_both(unserved, other)
        balance.append((unserved, 1.0))
    lp.require([*balance], deficit - surplus, deficit - surplus)
    _add_netting_and_peaks(lp, horizon, bought, sold, most_export)

    values, gap = lp.solve(table.gap, table.time_limit_s)
    if values is None:
        return None, gap
    values = np.maximum(values, 0)
    past_load_kwh = np.minimum(values[sold], values[discharge]) * gross
    return Plan(
        values[charge], values[discharge], past_load_kwh, values[stored], values[bought]
    ), gap


def _add_netting_and_peaks(
    lp: Programme,
    horizon: Horizon,
    bought: Integers,
    sold: Integers,
    most_export: Array,
) -> None:
    if horizon.netting_period is not None:
        ratio = horizon.exchange_ratio
        netted = lp.variables(
            most_export, horizon.sell_per_kwh - ratio * horizon.buy_per_kwh
        )
        lp.require([(netted, 1.0), (sold, -1.0)], high=0.0)
        lp.require(
            [(netted, ratio), (bought, -1.0)], high=0.0, row_of=horizon.netting_period
        )
    for peak in horizon.peaks:
        highest = lp.variables(np.array([np.inf]), peak.per_kwh, low=peak.reached_kwh)
        imports = bought[peak.during]
        lp.require([(imports, 1.0), (highest.repeat(len(imports)), -1.0)], high=0.0)
