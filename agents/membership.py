"""What members do in a step, computed for all of them at once."""

import numpy as np

from commonwatt.agents.strategies.mix import Mix
from commonwatt.environment.arrays import Array, Mask, fraction
from commonwatt.environment.clock import Window
from commonwatt.environment.inputs.prepare import Inputs
from commonwatt.environment.ledger import Ledger
from commonwatt.environment.own_use import OwnUse, own_use
from commonwatt.environment.sharing.clearing import Clearing
from commonwatt.environment.sharing.offers import Offers, Quote
from commonwatt.environment.sharing.venue import Venue
from commonwatt.environment.storage import Bank


class Membership:
    """The state of all households, plants and tertiary buildings: a column each."""

    def __init__(self, inputs: Inputs, ledger: Ledger) -> None:
        members = inputs.roster.members
        self.inputs, self.ledger = inputs, ledger
        self.venue = Venue(inputs)
        self.strategies = Mix(self.venue)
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
        self._baseline_import_kwh = np.zeros((0, len(members)))

    def serve_themselves(self, window: Window, grid: Quote) -> Offers:
        """Own generation and own battery first. Gives what each has left or lacks."""
        load_kwh = self._load_kwh(window)
        generation_kwh = self._generation_kwh(window, self.generation_scale)
        if self.batteries:
            self._stored_before_kwh = self.batteries.stored_kwh.copy()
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
        self._live_as_today(load_kwh, window)
        return self._needs(own, window, grid)

    def preview(self, window: Window, grid: Quote) -> Offers:
        """What `serve_themselves` will give, with nothing changed."""
        batteries = self.batteries and self.batteries.copy()
        load_kwh, generation_kwh = (
            self._load_kwh(window),
            self._generation_kwh(window, self.generation_scale),
        )
        own = own_use(load_kwh, generation_kwh, batteries, self._step_h)
        return self._needs(own, window, grid)

    def soc_at_start(self) -> Array:
        """Of each own battery, as the window's intervals began; NaN without one."""
        bank = self.batteries
        if bank is None or bank.last is None:
            return np.full((len(self.ledger.window), len(self.is_buyer)), np.nan)
        stored_kwh = np.vstack([self._stored_before_kwh, bank.last.stored_kwh[:-1]])
        return fraction(stored_kwh, of=bank.kwh, otherwise=np.nan)

    def settle(self, clearing: Clearing, co2_g_per_kwh: float | None) -> None:
        ledger = self.ledger
        ledger.post_clearing(clearing)
        factor = np.nan if co2_g_per_kwh is None else co2_g_per_kwh / 1000
        ledger.post("co2_kg", ledger["grid_import_kwh"] * factor)
        ledger.post("baseline_co2_kg", self._baseline_import_kwh * factor)
        ledger.close()

    def _load_kwh(self, window: Window) -> Array:
        grown = (1 + self._growth) ** window.year
        return self.inputs.load_kwh.read(window.rows, self.load_scale * grown)

    def _generation_kwh(self, window: Window, scale: Array | Mask) -> Array:
        aged = (1 - self._degradation) ** window.year
        return self.inputs.generation_kwh.read(window.rows, scale * aged)

    def _needs(self, own: OwnUse, window: Window, grid: Quote) -> Offers:
        level = float(self.venue.price_level[window.year])
        return Offers(
            own.surplus_kwh, own.deficit_kwh, grid, self.venue, window.first, level
        )

    def _live_as_today(self, load_kwh: Array, window: Window) -> None:
        if self._baseline_batteries or self._pv_exists.any():
            existing_kwh = self._generation_kwh(window, self._pv_exists)
            own = own_use(
                load_kwh, existing_kwh, self._baseline_batteries, self._step_h
            )
            import_kwh, export_kwh = own.deficit_kwh, own.surplus_kwh
        else:
            import_kwh, export_kwh = load_kwh, np.zeros_like(load_kwh)
        self.ledger.read_meter("baseline", import_kwh, export_kwh)
        self._baseline_import_kwh = import_kwh
