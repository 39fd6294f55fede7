"""What members do in a step, computed for all of them at once."""

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.clock import Window
from commonwatt.environment.inputs.prepare import Inputs
from commonwatt.environment.ledger import Ledger
from commonwatt.environment.own_use import own_use
from commonwatt.environment.sharing.offers import Deal, Offers, Quote
from commonwatt.environment.storage import Bank


class Membership:
    """The state of all households, plants and tertiary buildings: a column each."""

    def __init__(self, inputs: Inputs, ledger: Ledger) -> None:
        members = inputs.roster.members
        self.inputs, self.ledger = inputs, ledger
        self.is_buyer = np.array([member.kind == "tertiary" for member in members])
        self.load_scale = np.ones(len(members))
        self.generation_scale = np.ones(len(members))
        self.profit_factor = np.array([member.profit_factor for member in members])
        self._growth = np.array([m.load.growth if m.load else 0.0 for m in members])
        self._degradation = np.array(
            [m.pv.degradation if m.pv else 0.0 for m in members]
        )

        batteries = [member.battery for member in members]
        self.batteries = Bank.of(batteries) if any(batteries) else None
        # The baseline has a life of its own: the batteries that exist today fill and
        # empty there without the new PV.
        existing = [b if b and b.existing else None for b in batteries]
        self._baseline_batteries = Bank.of(existing) if any(existing) else None
        self._pv_exists = np.array([bool(m.pv and m.pv.existing) for m in members])
        self._step_h = inputs.clock.timeline.step_h
        self.baseline_import_kwh = np.zeros((0, len(members)))

    def make_offers(self, window: Window, grid: Quote) -> Offers:
        """Each member serves itself first, then offers what it has left or lacks."""
        load_kwh = self.load_kwh(window)
        generation_kwh = self.generation_kwh(window)
        own = own_use(load_kwh, generation_kwh, self.batteries, self._step_h)

        ledger = self.ledger
        ledger.open(window)
        ledger.post("load_kwh", load_kwh)
        ledger.post("generation_kwh", generation_kwh)
        ledger.post("self_consumed_kwh", own.self_consumed_kwh)
        if own.battery:
            ledger.post("to_storage_kwh", own.battery.charge_kwh)
            ledger.post("from_storage_kwh", own.battery.discharge_kwh)
        ledger.read_meter("alone", own.deficit_kwh, own.surplus_kwh)
        self._live_as_today(load_kwh, generation_kwh)
        return Offers(own.surplus_kwh, own.deficit_kwh, grid)

    def settle(self, deals: list[Deal], co2_g_per_kwh: float | None) -> None:
        ledger = self.ledger
        for deal in deals:
            ledger.post_deal(deal)
        factor = np.nan if co2_g_per_kwh is None else co2_g_per_kwh / 1000
        ledger.post("co2_kg", ledger["grid_import_kwh"] * factor)
        ledger.post("baseline_co2_kg", self.baseline_import_kwh * factor)
        ledger.close()

    def load_kwh(self, window: Window) -> Array:
        grown = (1 + self._growth) ** window.year
        return self.inputs.load_kwh.read(window.rows, self.load_scale * grown)

    def generation_kwh(self, window: Window) -> Array:
        aged = (1 - self._degradation) ** window.year
        return self.inputs.generation_kwh.read(
            window.rows, self.generation_scale * aged
        )

    def _live_as_today(self, load_kwh: Array, generation_kwh: Array) -> None:
        if self._baseline_batteries or self._pv_exists.any():
            existing_kwh = generation_kwh * self._pv_exists
            own = own_use(
                load_kwh, existing_kwh, self._baseline_batteries, self._step_h
            )
            import_kwh, export_kwh = own.deficit_kwh, own.surplus_kwh
        else:
            import_kwh, export_kwh = load_kwh, np.zeros_like(load_kwh)
        self.ledger.read_meter("baseline", import_kwh, export_kwh)
        self.baseline_import_kwh = import_kwh
