"""What happens behind each meter, before anything is offered."""

import copy
from dataclasses import dataclass, field
from functools import cache
from typing import Self

import numpy as np

from commonwatt.config.roster import Basis
from commonwatt.environment.arrays import Array, Compounding, Mask
from commonwatt.environment.clock import Window
from commonwatt.environment.compiled import kernel
from commonwatt.environment.dispatch.controller import Controller, Place, barred_by
from commonwatt.environment.dispatch.planner import Contract, Outlook
from commonwatt.environment.flexible.devices import Devices
from commonwatt.environment.inputs.prepare import Inputs
from commonwatt.environment.storage import Operation
from commonwatt.environment.tariffs.contracts import Contracts


@dataclass(eq=False)
class OwnUse:
    surplus_kwh: Array
    deficit_kwh: Array
    entries: dict[str, Array]  # for the ledger, by column
    # "import" and "export" that go straight through the meter, and are never offered.
    direct_kwh: dict[str, Array] = field(default_factory=dict)
    # The steps as they were, where this holds the means of a settlement interval.
    unnetted: "OwnUse | None" = None

    def add_direct(self, measure: str, kwh: Array) -> None:
        self.direct_kwh[measure] = self.direct_kwh.get(measure, 0) + kwh

    def store(self, operation: Operation, past_load_kwh: Array | None = None) -> None:
        """A battery may take more than the surplus, or give more than the deficit."""
        _add(self.entries, "to_storage_kwh", operation.charge_kwh)
        _add(self.entries, "from_storage_kwh", operation.discharge_kwh)
        given_kwh = operation.discharge_kwh
        if past_load_kwh is not None:
            given_kwh = given_kwh - past_load_kwh
            self.add_direct("export", past_load_kwh)
        self.surplus_kwh, self.deficit_kwh = _after_storage(
            self.surplus_kwh, self.deficit_kwh, operation.charge_kwh, given_kwh
        )

    def within_limits(self, contracts: Contracts) -> "OwnUse":
        """With no more on offer than the meter lets through."""
        kwh, entries = self.at_meter(), dict(self.entries)
        cut = contracts.connect(kwh["import"], kwh["export"])

        def passing(wanted_kwh: Array, cut_kwh: Array | None, column: str) -> Array:
            if cut_kwh is None:
                return wanted_kwh
            entries[column] = np.minimum(cut_kwh, wanted_kwh)
            return wanted_kwh - entries[column]

        return OwnUse(
            passing(self.surplus_kwh, cut.curtailed_kwh, "curtailed_kwh"),
            passing(self.deficit_kwh, cut.unserved_kwh, "unserved_kwh"),
            entries,
            self.direct_kwh,
        )

    def at_meter(self) -> dict[str, Array]:
        """By measure, with no community."""
        kwh = {"import": self.deficit_kwh, "export": self.surplus_kwh}
        return kwh | {name: kwh[name] + more for name, more in self.direct_kwh.items()}


class Premises:
    """All members' loads and equipment, as they are on one basis."""

    def __init__(
        self, inputs: Inputs, basis: Basis, load_scale: Array, generation_scale: Array
    ) -> None:
        members, is_today = inputs.roster.members, basis == "baseline"
        self._inputs, self.contracts = inputs, inputs.contracts[basis]
        self._load_scale, self._generation_scale = load_scale, generation_scale
        self._is_today = is_today
        self.array_scale: list[Array] | None = None  # by layer, if PV is bought later
        self._one_meter = inputs.one_meter if basis == "community" else None
        self._growth = np.array([m.load.growth if m.load else 0.0 for m in members])
        auxiliary_kw = np.array([0.0 if is_today else m.auxiliary_kw for m in members])
        self._auxiliary_kwh = auxiliary_kw * inputs.clock.timeline.step_h
        self._has_auxiliaries = bool(auxiliary_kw.any())
        self._grown = Compounding(self._growth)
        has_devices = any(member.devices for member in members)
        self.devices = Devices(inputs, basis) if has_devices else None

        # Without a community there is no allocation to wait for.
        own = [
            m.battery if m.battery and (m.battery.existing or not is_today) else None
            for m in members
        ]
        is_late = [
            bool(b and b.charges_from == "allocation" and basis == "community")
            for b in own
        ]
        self.batteries, self.late_batteries = (
            self._controller(
                [
                    b if late == wanted else None
                    for b, late in zip(own, is_late, strict=True)
                ]
            )
            for wanted in (False, True)
        )

    def fork(self) -> Self:
        """A copy that can run ahead and leave these as they are."""
        twin = copy.copy(self)
        twin.batteries = self.batteries and self.batteries.fork()
        twin.devices = self.devices and self.devices.fork()
        return twin

    @property
    def premise(self) -> bytes:
        """Changes when a setting changes what lies ahead."""
        return self._load_scale.tobytes() + self._generation_scale.tobytes()

    def serve(self, window: Window) -> OwnUse:
        """Generation serves the load; the battery takes the rest or fills the gap."""
        own = self._before_devices(window)
        if self.devices:
            _plug_in(own, *self.devices.operate(window, self._foresee, self.premise))
        if batteries := self.batteries:
            ahead = cache(self._ahead)

            def foresee(member: int, span: Window) -> Outlook:
                whole = ahead(span.first, span.rows.start, span.rows.stop, span.year)
                return Outlook(*(part[:, member] for part in whole))

            operation = batteries.operate(
                window, own.surplus_kwh, own.deficit_kwh, foresee, self.premise
            )
            own.store(operation, batteries.gross_export_kwh)
        steps = self._inputs.clock.settlement_steps
        return _netted(own, steps) if steps > 1 else own

    def load_kwh(self, window: Window) -> Array:
        factor = self._load_scale * self._grown.level(window.year)
        load_kwh = self._inputs.load_kwh.read(window.rows, factor)
        return load_kwh + self._auxiliary_kwh if self._has_auxiliaries else load_kwh

    def _before_devices(self, window: Window) -> OwnUse:
        load_kwh = self.load_kwh(window)
        entries: dict[str, Array] = {"load_kwh": load_kwh}
        own = OwnUse(load_kwh, load_kwh, entries)
        for slot, layer in enumerate(self._inputs.arrays):
            scale: Array | Mask = layer.exists
            if not (self._is_today or layer.is_metered):
                scale = self._generation_scale
                if self.array_scale:
                    scale = scale * self.array_scale[slot]
            kwh = layer.read(window.rows, window.year, scale)
            _add(entries, "generation_kwh", kwh)
            if layer.emits:
                _add(entries, "embodied_co2_kg", kwh * layer.co2_kg_per_kwh)
            if layer.is_metered:
                # Import and export in one interval happened at different moments.
                own.direct_kwh = dict.fromkeys(
                    ("import", "export"), np.minimum(load_kwh, kwh)
                )

        usable_kwh = entries["generation_kwh"]
        if own.direct_kwh:
            load_kwh, usable_kwh = (
                kwh - own.direct_kwh["import"] for kwh in (load_kwh, usable_kwh)
            )
        if (sells_all := self.contracts.sells_all(window)) is not None:
            own.add_direct("export", usable_kwh * sells_all)
            usable_kwh = usable_kwh * ~sells_all
        entries["self_consumed_kwh"], own.surplus_kwh, own.deficit_kwh = _own_use(
            load_kwh, usable_kwh
        )
        return own

    def _foresee(self, window: Window) -> tuple[Array, Array]:
        own = self._before_devices(window)
        drawn_kwh = own.entries["load_kwh"] - own.entries["generation_kwh"]
        return own.deficit_kwh - own.surplus_kwh, drawn_kwh

    def _ahead(
        self, first: int, start: int, stop: int, year: int
    ) -> tuple[np.ndarray, ...]:
        span = Window(first, slice(start, stop), 0, year)
        own, none = self._before_devices(span), np.zeros((len(span), len(self._growth)))
        if self.devices:
            _plug_in(own, *self.devices.ahead(span, self._foresee))
        is_gross = self.contracts.sells_all(span)
        return (
            own.surplus_kwh,
            own.deficit_kwh,
            *self.contracts.quote(span),
            none > 0 if is_gross is None else is_gross,
            own.direct_kwh.get("export", none),
        )

    def _controller(self, batteries: list) -> Controller | None:
        members, contracts = self._inputs.roster.members, self.contracts

        def place_of(member: int) -> Place:
            return Place(
                f"{members[member].place}.battery.dispatch",
                contracts.schedules[member].buy_per_kwh,
                Contract.of(contracts, member),
                barred_by(self._one_meter.tariffs if self._one_meter else []),
            )

        names = self._inputs.roster.names
        return (
            Controller(batteries, names, self._inputs, place_of)
            if any(batteries)
            else None
        )


def _add(entries: dict[str, Array], column: str, amounts: Array) -> None:
    entries[column] = entries[column] + amounts if column in entries else amounts


def _plug_in(own: OwnUse, load_kwh: Array, taken_kwh: Array, given_kwh: Array) -> None:
    """Devices are load. What a vehicle lends its home, and takes back, is storage."""
    used_kwh, own.surplus_kwh, lacking_kwh = _own_use(load_kwh, own.surplus_kwh)
    own.deficit_kwh = own.deficit_kwh + lacking_kwh
    _add(own.entries, "load_kwh", load_kwh)
    _add(own.entries, "self_consumed_kwh", used_kwh)
    _add(own.entries, "to_storage_kwh", taken_kwh)
    _add(own.entries, "from_storage_kwh", given_kwh)
    own.surplus_kwh, own.deficit_kwh = _after_storage(
        own.surplus_kwh, own.deficit_kwh, taken_kwh, given_kwh
    )


def _netted(own: OwnUse, steps: int) -> OwnUse:
    """Each step gets the mean of its settlement interval, in which the meter nets."""

    def mean(amounts: Array) -> Array:
        return (
            amounts.reshape(-1, steps, amounts.shape[1]).mean(axis=1).repeat(steps, 0)
        )

    surplus_kwh, deficit_kwh = mean(own.surplus_kwh), mean(own.deficit_kwh)
    netted_kwh = np.minimum(surplus_kwh, deficit_kwh)
    entries = {column: mean(amounts) for column, amounts in own.entries.items()}
    # What a battery takes and gives back within the interval is not own use.
    entries["self_consumed_kwh"] = np.minimum(
        entries["self_consumed_kwh"] + netted_kwh,
        np.minimum(entries["load_kwh"], entries["generation_kwh"]),
    )
    direct_kwh = {measure: mean(kwh) for measure, kwh in own.direct_kwh.items()}
    return OwnUse(
        surplus_kwh - netted_kwh, deficit_kwh - netted_kwh, entries, direct_kwh, own
    )


@kernel
def _own_use(load_kwh: Array, usable_kwh: Array) -> tuple[Array, Array, Array]:
    """What is used at once, the surplus and the deficit."""
    used, surplus = np.empty_like(load_kwh), np.empty_like(load_kwh)
    deficit = np.empty_like(load_kwh)
    for cell in range(load_kwh.size):
        load, usable = load_kwh.flat[cell], usable_kwh.flat[cell]
        used.flat[cell] = min(load, usable)
        surplus.flat[cell] = usable - min(load, usable)
        deficit.flat[cell] = load - min(load, usable)
    return used, surplus, deficit


@kernel
def _after_storage(
    surplus_kwh: Array, deficit_kwh: Array, taken_kwh: Array, given_kwh: Array
) -> tuple[Array, Array]:
    surplus, deficit = np.empty_like(surplus_kwh), np.empty_like(deficit_kwh)
    for cell in range(surplus_kwh.size):
        net = surplus_kwh.flat[cell] - taken_kwh.flat[cell]
        net -= deficit_kwh.flat[cell] - given_kwh.flat[cell]
        surplus.flat[cell] = max(net, 0.0)
        deficit.flat[cell] = max(net, 0.0) - net
    return surplus, deficit
