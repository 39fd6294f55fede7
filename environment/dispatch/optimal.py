"""The cheapest way to run one battery over a horizon that is known exactly."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.dispatch import DispatchTable
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.billing.charges.planned import MeterVariables
from commonwatt.environment.physics.storage import store_and_cover
from commonwatt.environment.programme import Programme

# Enough to decide between plans of equal cost, and too little to change a bill.
_TIE_PER_KWH = 1e-6
# Missing the final charge of a plan costs this many times the highest price.
_MISSED_END_FACTOR = 100


class Cell(NamedTuple):
    """One battery's charge, limits, efficiencies and cost of wear."""

    stored_kwh: float
    floor_kwh: float
    ceiling_kwh: float
    limit_kwh: float  # in one interval
    charge_efficiency: float
    discharge_efficiency: float
    wear_per_kwh: float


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
    least_stored_kwh: Array | float = 0.0  # at the end of each interval
    final_kwh: float | None = None  # the charge to end on; None if any will do
    # A share of the plants. What the meter does not use of it counts as its export.
    allocated_kwh: Array | float = 0.0
    shared_fee_per_kwh: Array | float = 0.0  # on what it does use


class Plan(NamedTuple):
    """What a battery and its meter will do in each interval of a horizon."""

    charge_kwh: Array
    discharge_kwh: Array
    gross_export_kwh: Array  # of the discharge, what goes past the load
    stored_kwh: Array
    import_kwh: Array


def self_consumption(cell: Cell, surplus_kwh: Array, deficit_kwh: Array) -> Array:
    """Return the charge after each interval, if it only stores surplus for deficits."""
    surplus, deficit = (kwh.reshape(-1, 1).copy() for kwh in (surplus_kwh, deficit_kwh))
    stored, *limits = (np.array([value], dtype=float) for value in cell[:-1])
    return store_and_cover(surplus, deficit, stored, np.zeros((2, 1)), *limits)[2][:, 0]


def cheapest_plan(
    cell: Cell,
    horizon: Horizon,
    table: DispatchTable,
    add_costs: Callable[[MeterVariables], None],
) -> tuple[Plan | None, float | None]:
    """Return the plan, and the gap at which the time ran out, if it did.

    `add_costs` adds the costs that do not go by the price of one more kWh.
    """
    covered = np.minimum(horizon.deficit_kwh, horizon.allocated_kwh)
    surplus = horizon.surplus_kwh + (horizon.allocated_kwh - covered)
    deficit, buy = horizon.deficit_kwh - covered, horizon.buy_per_kwh
    ones, lp = np.ones(len(surplus)), Programme()
    low, high = (
        min(cell.floor_kwh, cell.stored_kwh),
        max(cell.ceiling_kwh, cell.stored_kwh),
    )
    most_in = ones * min(cell.limit_kwh, (high - low) / cell.charge_efficiency)
    most_out = ones * min(cell.limit_kwh, (high - low) * cell.discharge_efficiency)
    most_in = most_in if table.grid_charging else np.minimum(most_in, surplus)
    most_out = most_out if table.export else np.minimum(most_out, horizon.deficit_kwh)

    # On a tie it acts as self-consumption would: it keeps a surplus, the earlier the
    # better, covers the earliest deficit, and gives nothing to the grid.
    tie = _TIE_PER_KWH * np.linspace(2, 1, len(ones))
    charge = lp.variables(most_in, cell.wear_per_kwh + _TIE_PER_KWH / 2)
    discharge = lp.variables(most_out, cell.wear_per_kwh + _TIE_PER_KWH * 2)
    lp.never_both(charge, discharge)
    stored = lp.variables(high * ones, low=np.maximum(horizon.least_stored_kwh, low))
    if horizon.final_kwh is not None:
        # A cost and not a bound, since limits may put that charge out of reach.
        dearest = max(abs(buy).max(), abs(horizon.sell_per_kwh).max(), _TIE_PER_KWH)
        missed = lp.variables(np.full(2, high), _MISSED_END_FACTOR * dearest)
        terms = [(stored[-1:], 1.0), (missed[:1], 1.0), (missed[1:], -1.0)]
        lp.require([*terms], horizon.final_kwh, horizon.final_kwh)
    before = np.append(
        lp.variables(np.array([cell.stored_kwh]), low=cell.stored_kwh), stored[:-1]
    )
    flow = [
        (charge, -cell.charge_efficiency),
        (discharge, 1 / cell.discharge_efficiency),
    ]
    lp.require([(stored, 1.0), (before, -1.0), *flow], 0.0, 0.0)

    most_freed = most_out if table.export else np.minimum(most_out, covered)
    most_export = np.minimum(horizon.most_export_kwh, surplus + most_freed)
    bought = lp.variables(
        np.minimum(horizon.most_import_kwh, deficit + most_in),
        buy + tie,
    )
    sold = lp.variables(most_export, tie - horizon.sell_per_kwh)
    if np.any(horizon.allocated_kwh * horizon.shared_fee_per_kwh):
        unused = lp.variables(
            ones * horizon.allocated_kwh, -ones * horizon.shared_fee_per_kwh
        )
        lp.require([(unused, 1.0), (sold, -1.0)], high=0.0)
    gross = horizon.is_gross
    lp.never_both(bought[~gross], sold[~gross])
    lp.require([(sold[gross], 1.0), (discharge[gross], -1.0)], high=surplus[gross])
    balance = [(bought, 1.0), (sold, -1.0), (charge, -1.0), (discharge, 1.0)]
    if np.isfinite(horizon.most_export_kwh).any():
        # Surplus is curtailed only once the export is at its limit.
        curtailed, room = lp.variables(surplus, tie), lp.variables(most_export)
        lp.require([(sold, 1.0), (room, 1.0)], most_export, most_export)
        for other in (room, bought, discharge):
            lp.never_both(curtailed, other)
        balance.append((curtailed, -1.0))
    if np.isfinite(horizon.most_import_kwh).any():
        unserved = lp.variables(deficit, buy + 2 * tie)
        for other in (charge, sold):
            lp.never_both(unserved, other)
        balance.append((unserved, 1.0))
    lp.require([*balance], deficit - surplus, deficit - surplus)
    add_costs(MeterVariables(lp, bought, sold, most_export, buy, horizon.sell_per_kwh))

    values, gap = lp.solve(table.gap, table.time_limit_s)
    if values is None:
        return None, gap
    values = np.maximum(values, 0)
    past_load_kwh = np.minimum(values[sold], values[discharge]) * gross
    return Plan(
        values[charge], values[discharge], past_load_kwh, values[stored], values[bought]
    ), gap
