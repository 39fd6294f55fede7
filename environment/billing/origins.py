"""How much of the energy that batteries and neighbours deliver came from the grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from commonwatt.config.participants import Participants
from commonwatt.config.schema.devices import Vehicle
from commonwatt.config.schema.equipment import BatteryTable
from commonwatt.environment.arrays import Array
from commonwatt.environment.compiled import kernel
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.offers import Channel
from commonwatt.environment.physics.storage import Bank

_ROUNDING_KWH = 1e-9
# The kinds of store. Each member has one of the first two, and all share the last.
_BATTERY, _VEHICLE, _COMMON = range(3)


class Traced(NamedTuple):
    """Ledger columns on where energy came from.

    All are zero if each member's imports serve only its own load.
    """

    # The load that grid energy served, directly or not, less the import.
    grid_served_less_import_kwh: Array
    # What left a member without being its own generation.
    passed_on_kwh: Array
    # The grid energy that left a member, less the grid energy that neighbours gave it.
    grid_passed_on_kwh: Array
    # What a member took from storage for anything but its load.
    storage_passed_on_kwh: Array


class _Flows(NamedTuple):
    """What passes each member, as intervals x members. All are in kWh."""

    unmet: Array  # the load that is served, but not by own generation at once
    spare: Array  # the generation that is neither used at once nor curtailed
    imported: Array
    received: Array
    given: Array
    charged: Array  # with a first axis for the kinds of store
    discharged: Array


class Origins:
    """A tracer that follows grid energy through storage and sharing.

    A store gives out the mix of energy that it holds. An import serves the member's
    load first, then its storage, and then its neighbours. A battery's first charge is
    not grid energy, and what a vehicle lends before it has refilled is.
    """

    def __init__(self, inputs: Inputs) -> None:
        participants = inputs.participants
        shape = (3, len(participants.members))
        self._grid_share, self._held_kwh = np.zeros((2, *shape))
        self._grid_share[_VEHICLE] = 1
        self._round_trip = np.ones(shape)
        stores, lends = _batteries_by_store(participants), False
        for place, batteries in stores.items():
            self._round_trip[place], self._held_kwh[place] = _as_one(batteries)
        for column, member in enumerate(participants.members):
            for own in member.devices.values():
                if isinstance(own, Vehicle) and own.control == "vehicle_to_home":
                    self._round_trip[_VEHICLE, column], lends = own.round_trip, True
        self._trades_with_grid = (
            lends
            or any(
                b.dispatch.name != "self_consumption"
                for own in stores.values()
                for b in own
            )
            or any(battery.strategy for battery in participants.batteries)
        )

    def begin_tracing(self, own: Sequence[Bank], common: Sequence[Bank]) -> None:
        """Trace from now on, as set-points may trade these batteries with the grid."""
        if not self._trades_with_grid:
            self._trades_with_grid = True
            self._held_kwh[_BATTERY] = sum(bank.deliverable_kwh for bank in own)
            self._held_kwh[_COMMON, 0] = sum(bank.deliverable_kwh[0] for bank in common)

    def trace(self, clearing: Clearing) -> dict[str, Array]:
        """Return the columns of `Traced` for a window. Columns of zeros may be left
        out.
        """
        entries = clearing.entries
        if not (self._trades_with_grid or "imbalance_kwh" in entries):
            return _unused_shares(clearing)
        none = np.zeros(entries["load_kwh"].shape)

        def kwh(column: str) -> Array:
            return np.ascontiguousarray(entries.get(column, none))

        charged, discharged = np.zeros((2, 3, *none.shape))
        if "to_storage_kwh" in entries:
            charged[_VEHICLE], discharged[_VEHICLE] = kwh("refill_kwh"), kwh("lent_kwh")
            for deal in clearing.deals:
                if deal.channel is Channel.STORAGE:
                    charged[_COMMON] += deal.trades.out_kwh
                    discharged[_COMMON] += deal.trades.in_kwh
            for own, column in ((charged, "to"), (discharged, "from")):
                rest_kwh = kwh(f"{column}_storage_kwh") - own[_VEHICLE] - own[_COMMON]
                np.maximum(rest_kwh, 0, out=own[_BATTERY])
        flows = _Flows(
            unmet=kwh("load_kwh") - kwh("self_consumed_kwh") - kwh("unserved_kwh"),
            spare=kwh("generation_kwh")
            - kwh("self_consumed_kwh")
            - kwh("curtailed_kwh"),
            imported=kwh("grid_import_kwh"),
            received=kwh("shared_in_kwh"),
            given=kwh("shared_out_kwh") + kwh("sold_kwh"),
            charged=charged,
            discharged=discharged,
        )
        traced = _trace(*flows, self._round_trip, self._held_kwh, self._grid_share)
        return dict(zip(Traced._fields, traced, strict=True))


def _unused_shares(clearing: Clearing) -> dict[str, Array]:
    """Return what members pass on if no store holds grid energy: shares not used."""
    if clearing.handed_over is None:
        return {}
    entries, unused_kwh = clearing.entries, clearing.handed_over.in_kwh
    if "to_storage_kwh" in entries:  # a battery may have taken some of them
        ways = ("grid_export_kwh", "sold_kwh", "shared_out_kwh", "curtailed_kwh")
        leaving_kwh = sum(entries[way] for way in ways if way in entries)
        unused_kwh = np.minimum(unused_kwh, leaving_kwh)
    return {"passed_on_kwh": unused_kwh}


def _batteries_by_store(
    participants: Participants,
) -> dict[tuple[int, int], list[BatteryTable]]:
    """Group the batteries by store. Community batteries that do not bid share one."""
    stores: dict[tuple[int, int], list[BatteryTable]] = {
        (_BATTERY, column): [member.battery]
        for column, member in enumerate(participants.members)
        if member.battery
    }
    for battery in participants.batteries:
        column = participants.column.get(battery.name)
        place = (_COMMON, 0) if column is None else (_BATTERY, column)
        stores.setdefault(place, []).append(battery)
    return stores


def _as_one(batteries: Sequence[BatteryTable]) -> tuple[float, float]:
    """Return their mean round trip, and the kWh that their first charge can deliver."""
    round_trips = [np.prod(battery.efficiencies) for battery in batteries]
    kwh = [battery.kwh for battery in batteries]
    first_kwh = sum(
        b.kwh * ((b.soc_start or b.soc_min) - b.soc_min) * b.efficiencies[1]
        for b in batteries
    )
    return float(np.average(round_trips, weights=kwh if any(kwh) else None)), first_kwh


@kernel
def _trace(
    unmet: Array,
    spare: Array,
    imported: Array,
    received: Array,
    given: Array,
    charged: Array,
    discharged: Array,
    round_trip: Array,
    held_kwh: Array,
    grid_share: Array,
) -> Array:
    """Return `Traced` x intervals x members, and update the last two arguments.

    The first seven are those of `_Flows`. The others are kinds of store x members.
    """
    intervals, members = unmet.shape
    traced = np.zeros((4, intervals, members))
    received_for_load, received_for_charge, grid_charge = np.zeros((3, members))
    for t in range(intervals):
        all_given = grid_given = 0.0
        for m in range(members):
            out = grid_out = charge = 0.0
            for kind in range(3):
                store = 0 if kind == _COMMON else m
                charge += charged[kind, t, m]
                out += discharged[kind, t, m]
                grid_out += discharged[kind, t, m] * grid_share[kind, store]
                held_kwh[kind, store] -= discharged[kind, t, m]
            out_share = grid_out / out if out > 0 else 0.0

            load = max(unmet[t, m], 0.0)
            grid_for_load = min(imported[t, m], load)
            out_for_load = min(out, load - grid_for_load)
            received_for_load[m] = min(
                received[t, m], load - grid_for_load - out_for_load
            )
            grid_left, own_left = imported[t, m] - grid_for_load, max(spare[t, m], 0.0)
            out_left = out - out_for_load
            received_left = received[t, m] - received_for_load[m]
            traced[0, t, m] = out_for_load * out_share - grid_left
            traced[3, t, m] = out_left

            grid_for_charge = min(grid_left, charge)
            own_for_charge = min(own_left, charge - grid_for_charge)
            lacking = charge - grid_for_charge - own_for_charge
            received_for_charge[m] = min(received_left, lacking)
            out_for_charge = min(out_left, lacking - received_for_charge[m])
            grid_charge[m] = grid_for_charge + out_for_charge * out_share
            grid_left -= grid_for_charge
            out_left -= out_for_charge
            received_left -= received_for_charge[m]
            traced[1, t, m] = grid_left + out_left * out_share + received_left
            traced[2, t, m] = grid_left + out_left * out_share

            if given[t, m] > 0:
                all_given += given[t, m]
                grid_given += min(grid_left, given[t, m])
                others = own_left - own_for_charge + out_left + received_left
                if others > 0:
                    rest = max(given[t, m] - grid_left, 0.0)
                    grid_given += rest * out_left * out_share / others

        shared_share = min(grid_given / all_given, 1.0) if all_given > 0 else 0.0
        for m in range(members):
            traced[0, t, m] += received_for_load[m] * shared_share
            used = received_for_load[m] + received_for_charge[m]
            traced[2, t, m] -= used * shared_share
            for figure in range(4):
                if abs(traced[figure, t, m]) < _ROUNDING_KWH:
                    traced[figure, t, m] = 0.0
            charge = charged[0, t, m] + charged[1, t, m] + charged[2, t, m]
            from_grid = grid_charge[m] + received_for_charge[m] * shared_share
            for kind in range(3):
                store = 0 if kind == _COMMON else m
                held = max(held_kwh[kind, store], 0.0)
                added = charged[kind, t, m] * round_trip[kind, store]
                held_kwh[kind, store] = held + added
                if added > _ROUNDING_KWH:
                    grid_kwh = (
                        held * grid_share[kind, store] + added * from_grid / charge
                    )
                    grid_share[kind, store] = grid_kwh / (held + added)
    return traced
