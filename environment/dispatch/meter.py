"""The programme of one meter: its batteries and devices, against its whole bill."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.dispatch import DispatchTable
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.dispatch.devices import DeviceNeeds, add_device
from commonwatt.environment.dispatch.draft import Contract, Draft, Flow
from commonwatt.environment.physics.storage import Cell
from commonwatt.environment.programme import Linear


@dataclass(frozen=True, eq=False)
class MeterForecast:
    """What a meter would see in each interval if its planned assets were idle."""

    contract: Contract
    net_kwh: Array  # the deficit less the surplus
    buy_per_kwh: Array
    sell_per_kwh: Array
    # What passes the meter whatever the assets do, as when all generation is sold.
    direct_import_kwh: Array | float = 0.0
    direct_export_kwh: Array | float = 0.0
    is_gross: Mask | None = None  # where it may export and import at once
    most_export_kwh: Array | float = np.inf  # that the feeder carries
    # A share of the plants. What the meter does not use of it counts as its export.
    allocated_kwh: Array | float = 0.0
    shared_fee_per_kwh: Array | float = 0.0  # on what it does use, less any incentive
    # The neighbours' surplus, or below 0 their deficit. Meeting it earns an incentive.
    neighbours_kwh: Array | float = 0.0
    incentive_per_kwh: Array | float = 0.0


class PlannedBattery(NamedTuple):
    column: int
    cell: Cell
    table: DispatchTable
    net_kwh: Array  # its own member's deficit less its surplus
    most_discharge_kwh: Array | float = np.inf  # that the feeder carries


class PlannedDevice(NamedTuple):
    column: int
    needs: DeviceNeeds
    net_kwh: Array  # its own member's deficit less its surplus


def write_meter(
    meter: MeterForecast,
    batteries: Sequence[PlannedBattery],
    devices: Sequence[PlannedDevice],
    draft: Draft,
) -> None:
    """Add a meter with its assets to a draft."""
    lp, nothing = draft.programme, np.zeros(len(meter.net_kwh))
    net_kwh = meter.net_kwh - meter.allocated_kwh
    surplus_kwh, deficit_kwh = np.maximum(-net_kwh, 0), np.maximum(net_kwh, 0)
    drawn, needed_kwh, freed_kwh = Linear.of(net_kwh), nothing, nothing
    by_member: dict[int, Linear] = {}  # what the devices add to their member's load
    for device in devices:
        needs, member = device.needs, int(device.needs.store["member"])
        flows = add_device(draft, needs, np.maximum(device.net_kwh, 0))
        draft.wanted["device", device.column] = flows.drawn
        waiting_kwh = needs.heat_kwh * needs.store["is_load"]
        added = flows.drawn - waiting_kwh
        by_member[member] = added + by_member.get(member, 0.0)
        drawn, needed_kwh = drawn + added, needed_kwh + flows.most_kwh
        freed_kwh = freed_kwh + waiting_kwh + flows.most_kwh * needs.store["lends"]

    dearest = max(abs(meter.buy_per_kwh).max(), abs(meter.sell_per_kwh).max())
    charged_kwh, discharged = nothing, Linear.of(nothing)
    for column, cell, table, own_kwh, carried_kwh in batteries:
        left_kwh = own_kwh - meter.allocated_kwh
        offered_kwh = np.maximum(-left_kwh, 0), np.maximum(left_kwh, 0)
        charge, discharge, most_in, most_out = draft.add_battery(
            column, cell, table, offered_kwh, dearest
        )
        own = by_member.get(column, Linear.of(nothing)) + own_kwh
        if not table.export:
            lp.require(discharge - own, high=np.maximum(-own_kwh, 0) + freed_kwh)
        if np.isfinite(carried_kwh).any():
            lp.require(discharge, high=np.maximum(carried_kwh, own_kwh))
        draft.wanted["net", column] = own
        drawn, discharged = drawn + charge - discharge, discharged + discharge
        charged_kwh, freed_kwh = charged_kwh + most_in, freed_kwh + most_out

    bought = lp.variables(deficit_kwh + needed_kwh + charged_kwh)
    sold = lp.variables(surplus_kwh + freed_kwh)
    lp.minimise((bought + sold) * draft.tie_per_kwh)
    lp.require_zero(bought - sold - drawn)
    gross = nothing > 0 if meter.is_gross is None else meter.is_gross
    lp.never_both(bought[~gross], sold[~gross])
    if gross.any():
        lp.require((sold - discharged)[gross], high=surplus_kwh[gross])
        draft.wanted["gross"] = sold * gross.astype(float)

    imports = Flow(
        bought + meter.direct_import_kwh,
        meter.buy_per_kwh,
        deficit_kwh + meter.direct_import_kwh,
        needed_kwh,
    )
    exports = Flow(
        sold + meter.direct_export_kwh,
        meter.sell_per_kwh,
        surplus_kwh + meter.direct_export_kwh,
        most_kwh=meter.most_export_kwh,
    )
    _add_sharing(meter, draft, *draft.add_bill(0, meter.contract, imports, exports))


def _add_sharing(
    meter: MeterForecast, draft: Draft, imported: Linear, exported: Linear
) -> None:
    """Add the charges and the incentives on energy that is shared."""
    lp, ones = draft.programme, np.ones(len(meter.net_kwh))
    fee_per_kwh, allocated_kwh = meter.shared_fee_per_kwh, meter.allocated_kwh * ones
    if np.any(allocated_kwh * fee_per_kwh):
        # The unused part of the share is the export, up to the whole share.
        fee_per_kwh, sold = fee_per_kwh * ones, exported - meter.direct_export_kwh
        unused = lp.variables(allocated_kwh)
        lp.minimise(unused * -np.maximum(fee_per_kwh, 0))
        lp.require(unused - sold, high=0.0)
        is_all_unused = (allocated_kwh > 0) & (meter.net_kwh >= 0)
        lp.minimise(sold * (np.maximum(-fee_per_kwh, 0) * is_all_unused))
    if np.any(meter.neighbours_kwh * meter.incentive_per_kwh):
        for own, sign in ((imported, 1), (exported, -1)):
            shared = lp.variables(np.maximum(sign * meter.neighbours_kwh * ones, 0))
            lp.minimise(shared * -(meter.incentive_per_kwh * ones))
            lp.require(shared - own, high=0.0)
