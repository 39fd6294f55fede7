"""What happens behind each meter, before anything is offered."""

import copy
from collections.abc import Callable
from functools import cache, partial
from typing import Self

import numpy as np

from commonwatt.agents.assets.plugged import PluggedAssets
from commonwatt.config.bases import Counterfactual
from commonwatt.environment.arrays import Array, Compounding, Mask
from commonwatt.environment.billing.meter_tree import MeterTree
from commonwatt.environment.clock import Window
from commonwatt.environment.devices.devices import Devices
from commonwatt.environment.dispatch.controller import (
    BatteryTerms,
    Controller,
    barred_by,
)
from commonwatt.environment.dispatch.planner import BatteryForecast, Contract
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.own_use import OwnUse, use_at_once


class MemberAssets:
    """All members' loads and equipment, as they are on one basis."""

    def __init__(
        self,
        inputs: Inputs,
        basis: Counterfactual,
        load_scale: Array,
        generation_scale: Array,
    ) -> None:
        members, is_today = inputs.participants.members, basis == "baseline"
        self._inputs, self.contracts = inputs, inputs.contracts[basis]
        self._load_scale, self._generation_scale = load_scale, generation_scale
        self._is_today = is_today
        step_minutes = inputs.clock.timeline.step_minutes
        self._nets_readings = inputs.scenario.sharing.nets_readings(step_minutes)
        self.array_scale: list[Array] | None = None  # by layer, if PV is bought later
        self.meters = MeterTree(inputs, basis)
        # The members' coming shares and the charges on them, if plans can count on any.
        self.shares_ahead: Callable[[OwnUse, Window], tuple[Array, Array]] | None = None
        self._growth = np.array([m.load.growth if m.load else 0.0 for m in members])
        auxiliary_kw = np.array([0.0 if is_today else m.auxiliary_kw for m in members])
        self._auxiliary_kwh = auxiliary_kw * inputs.clock.timeline.step_h
        self._has_auxiliaries = bool(auxiliary_kw.any())
        self._grown = Compounding(self._growth)
        has_devices = any(member.devices for member in members)
        has_assets = any(own.table.existing or not is_today for own in inputs.assets)
        self.plugged = PluggedAssets(inputs, basis) if has_assets else None
        self.devices = Devices(inputs, basis, self.meters) if has_devices else None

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
        twin.plugged = self.plugged and self.plugged.fork()
        twin.devices = self.devices and self.devices.fork()
        return twin

    @property
    def premise(self) -> bytes:
        """Changes when a setting changes what lies ahead."""
        scales = self._load_scale.tobytes() + self._generation_scale.tobytes()
        return scales + self.meters.outside.tobytes()

    def leave_out(self, outside: Mask) -> None:
        """Take these members to be outside the community from now on."""
        self.meters.leave_out(outside)
        if self.devices:
            self.devices.fleet.follow_the_meters()

    @property
    def plans_around_assets(self) -> bool:
        """Whether a battery plans on what assets will do, which needs single steps."""
        return bool(self.plugged and self.batteries and self.batteries.plans)

    def _operate(self, plugged: PluggedAssets, window: Window, own: OwnUse) -> None:
        plugged.operate(
            window, own, self.meters.quote(window), self.contracts.sells_all(window)
        )

    def serve(self, window: Window) -> OwnUse:
        """Let load and PV, devices, other assets and the battery act, in that order."""
        own = self._before_devices(window)
        if self.devices:
            own.plug_in(*self.devices.operate(window, self._foresee, self.premise))
        # A battery's plan starts from how the other assets stand before they act.
        before = (
            self.plugged.fork() if self.plugged and self.plans_around_assets else None
        )
        if self.plugged:
            self._operate(self.plugged, window, own)
        if batteries := self.batteries:
            ahead = cache(partial(self._ahead, before))

            def foresee(member: int, span: Window) -> BatteryForecast:
                whole = ahead(span.first, span.rows.start, span.rows.stop, span.year)
                return BatteryForecast(*(part[:, member] for part in whole))

            operation = batteries.operate(
                window, own.surplus_kwh, own.deficit_kwh, foresee, self.premise
            )
            own.store(operation, batteries.gross_export_kwh)
        steps = self._inputs.clock.settlement_steps
        nets = self._inputs.scenario.sharing.netting != "none"
        return own.settled(steps, nets=nets) if steps > 1 else own

    def load_kwh(self, window: Window) -> Array:
        factor = self._load_scale * self._grown.level(window.year)
        load_kwh = self._inputs.load_kwh.read(window.rows, factor)
        return load_kwh + self._auxiliary_kwh if self._has_auxiliaries else load_kwh

    def load_and_generation(self, window: Window) -> tuple[Array, Array]:
        """Return both in kWh, without devices and with nothing changed."""
        entries = self._before_devices(window).entries
        return entries["load_kwh"], entries["generation_kwh"]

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
            own.add("generation_kwh", kwh)
            if layer.emits:
                own.add("embodied_co2_kg", kwh * layer.co2_kg_per_kwh)
            if layer.is_metered and not self._nets_readings:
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
        entries["self_consumed_kwh"], own.surplus_kwh, own.deficit_kwh = use_at_once(
            load_kwh, usable_kwh
        )
        return own

    def _foresee(self, window: Window) -> tuple[Array, Array]:
        own = self._before_devices(window)
        drawn_kwh = own.entries["load_kwh"] - own.entries["generation_kwh"]
        return own.deficit_kwh - own.surplus_kwh, drawn_kwh

    def _ahead(
        self,
        plugged: PluggedAssets | None,
        first: int,
        start: int,
        stop: int,
        year: int,
    ) -> tuple[np.ndarray, ...]:
        span = Window(first, slice(start, stop), 0, year)
        own, none = self._before_devices(span), np.zeros((len(span), len(self._growth)))
        if self.devices:
            own.plug_in(*self.devices.ahead(span, self._foresee))
        if plugged:
            self._operate(plugged.fork(), span, own)
        is_gross = self.contracts.sells_all(span)
        return (
            own.surplus_kwh,
            own.deficit_kwh,
            *self.meters.quote(span),
            none > 0 if is_gross is None else is_gross,
            own.direct_kwh.get("export", none),
            *(self.shares_ahead(own, span) if self.shares_ahead else (none, none)),
        )

    def _controller(self, batteries: list) -> Controller | None:
        members, contracts = self._inputs.participants.members, self.contracts

        def place_of(member: int) -> BatteryTerms:
            billing, position = self.meters.contract_of(member)
            return BatteryTerms(
                f"{members[member].place}.battery.dispatch",
                billing.schedules[position].buy_per_kwh,
                Contract.of(contracts, member),
                barred_by(billing.tariffs if billing is self.meters.parent else []),
            )

        names = self._inputs.participants.names
        return (
            Controller(batteries, names, self._inputs, place_of)
            if any(batteries)
            else None
        )
