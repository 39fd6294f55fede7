"""What members do in a step, computed for all of them at once."""

from dataclasses import replace

import numpy as np

from commonwatt.agents.assets.member_assets import MemberAssets
from commonwatt.agents.strategies.knowledge import Knowledge, OwnState, Views
from commonwatt.agents.strategies.mix import Mix
from commonwatt.agents.view import Forecast
from commonwatt.config.bases import BASES, Counterfactual
from commonwatt.environment.arrays import Array, Mask, fraction
from commonwatt.environment.billing.ledger import Ledger
from commonwatt.environment.billing.settlement import Settlement
from commonwatt.environment.clock import Window
from commonwatt.environment.devices.tally import Tally
from commonwatt.environment.dispatch.controller import Controller
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.coefficients import allocation
from commonwatt.environment.market.context import MarketContext
from commonwatt.environment.market.donation import at_givers_prices, pro_rata, total
from commonwatt.environment.market.limit_prices import LimitPrices
from commonwatt.environment.market.offers import (
    SAME_PRICE,
    Channel,
    Deal,
    Offers,
    Quote,
    Trades,
    select,
    with_charges,
)
from commonwatt.environment.market.storage_prices import Leftovers, StoredValue
from commonwatt.environment.own_use import OwnUse
from commonwatt.environment.physics.storage import Bank, Operation


class Membership:
    """The state of all households, plants and tertiary buildings: a column each."""

    def __init__(self, inputs: Inputs, ledger: Ledger) -> None:
        members = inputs.participants.members
        self.inputs, self.ledger = inputs, ledger
        self.context = MarketContext(inputs)
        self.knowledge = Knowledge(self.context, self._foresee)
        self.strategies = Mix(self.knowledge)
        self._foreseen: dict[tuple[int, int, bytes], Forecast] = {}
        self.is_buyer = np.array([member.is_buyer for member in members])
        self.load_scale, self.generation_scale = np.ones((2, len(members)))
        self.profit_factor = np.array([member.profit_factor for member in members])
        self._wants_overflow = np.array(
            [bool(m.battery and m.battery.charges_from == "overflow") for m in members]
        )
        self._settlement = Settlement(inputs, ledger)
        exports = [bool(m.generates or m.battery) for m in members]
        self._limit_prices = LimitPrices(
            inputs.contracts["community"], exports, inputs.clock.timeline.intervals
        )
        self.stored_value = StoredValue(self.context)
        self._step_h = inputs.clock.timeline.step_h

        # The counterfactuals have their own state. A battery that exists today, say,
        # fills and empties in the baseline without the new PV.
        scales = self.load_scale, self.generation_scale
        shares = {"community": self._shares_ahead} if _has_fixed_shares(inputs) else {}
        self.by_basis = {
            basis: MemberAssets(inputs, basis, *scales, shares.get(basis))
            for basis in BASES
        }
        self.assets = self.by_basis["community"]
        self._is_alone_the_same = not _lives_differently_alone(inputs)
        self._has_equipment_today = self.by_basis[
            "baseline"
        ].batteries is not None or any(
            m.meter or m.auxiliary_kw or m.devices or any(pv.existing for pv in m.pv)
            for m in members
        )
        self._has_equipment_today |= self.by_basis["baseline"].plugged is not None
        devices = self.assets.devices
        self.device_tally = Tally(devices, inputs.clock) if devices else None

    @property
    def batteries(self) -> Bank | None:
        """The members' batteries that act before the sharing."""
        return self.assets.batteries.bank if self.assets.batteries else None

    @property
    def takes_overflow(self) -> Mask:
        bank = self.batteries
        return self._wants_overflow & (bank.kwh > 0) if bank else self._wants_overflow

    @property
    def controllers(self) -> list[Controller]:
        return [
            own for own in (self.assets.batteries, self.assets.late_batteries) if own
        ]

    def leave_out(self, outside: Mask) -> None:
        """Take these members to be outside the community from now on."""
        self.context.leave_out(outside)
        self.assets.leave_out(outside)

    def serve_themselves(self, window: Window) -> Clearing:
        """Let members use their own assets, and return what they have left or lack."""
        grid = self.assets.meters.quote(window)
        if batteries := self.assets.batteries:
            self._stored_before_kwh = batteries.bank.stored_kwh.copy()
        own = self.assets.serve(window)
        self.own_use, self._window = own, window
        own = self._on_offer(own)
        needs, limits = (
            self._needs(own, window, grid),
            self._limit_prices.of(grid, window),
        )
        return Clearing(window, needs, limits, needs, own.entries, own.direct_kwh)

    def preview(self, window: Window) -> tuple[Offers, OwnState]:
        """Return what members expect to offer in a window's first interval, and why.

        Nothing is changed.
        """
        own = self._on_offer(self.assets.serve(window, self.assets.fork()))
        limits = self._limit_prices.of(self.assets.meters.quote(window), window)
        expected = self.strategies.forecast(
            select(self._needs(own, window, limits), slice(0, 1))
        )
        soc, bank = np.full(len(self.is_buyer), np.nan), self.batteries
        if bank:
            soc = fraction(bank.stored_kwh, of=bank.kwh, otherwise=np.nan)
        kwh = own.entries["load_kwh"][0], own.entries["generation_kwh"][0]
        return expected, OwnState(*kwh, soc)

    def views(self, window: Window) -> Views:
        """Return what every member knows before this window."""
        return Views(self.knowledge, *self.preview(window))

    def _foresee(self, first: int, intervals: int) -> Forecast:
        """Return all members' exact load, generation and prices from `first` on."""
        clock, key = self.inputs.clock, (first, intervals, self.assets.premise)
        if key not in self._foreseen:
            parts, stop = [], min(first + intervals, clock.intervals)
            start = first
            while start < stop:
                window = clock.window(start, stop - start)
                limits = self._limit_prices.of(self.assets.meters.quote(window), window)
                parts.append((*self.assets.load_and_generation(window), *limits))
                start += len(window)
            series = (
                np.concatenate(own)[: stop - first] for own in zip(*parts, strict=True)
            )
            self._foreseen = {
                key: Forecast(clock.times(np.arange(first, stop)), *series)
            }
        return self._foreseen[key]

    def _shares_ahead(self, own: OwnUse, ahead: Window) -> tuple[Array, Array]:
        """Return each member's kWh of the plants' surplus, and the charges on a kWh."""
        needs = self._needs(own, ahead, self.assets.meters.quote(ahead))
        allocated_kwh = allocation(needs).allocated_kwh
        return allocated_kwh, np.broadcast_to(needs.fee_per_kwh, allocated_kwh.shape)

    def net_ahead_kwh(self, ahead: Window) -> Array:
        """Return the community's surplus less its deficit, in this window or later."""
        window, own, inside = (
            self._window,
            self._on_offer(self.own_use),
            self.context.takes_part,
        )

        def net_kwh(own: OwnUse) -> Array:
            # Sorted, so that the members' order does not change the sum.
            by_member = (own.surplus_kwh - own.deficit_kwh) * inside
            return np.sort(by_member, axis=1).sum(axis=1)

        parts = [net_kwh(own)]
        first, stop = window.first + len(window), ahead.first + len(ahead)
        groups = self.assets.fork() if first < stop else []
        while first < stop:
            later = self.inputs.clock.window(
                first, min(self.inputs.best_window, stop - first)
            )
            parts.append(net_kwh(self._on_offer(self.assets.serve(later, groups))))
            first += len(later)
        return np.concatenate(parts)[ahead.first - window.first : stop - window.first]

    @property
    def own_state(self) -> OwnState:
        """What lies behind each meter in the window being cleared, by interval."""
        entries, bank = self.own_use.entries, self.batteries
        soc = np.full_like(entries["load_kwh"], np.nan)
        if bank and bank.last:
            stored_kwh = np.vstack([self._stored_before_kwh, bank.last.stored_kwh[:-1]])
            soc = fraction(stored_kwh, of=bank.kwh, otherwise=np.nan)
        return OwnState(entries["load_kwh"], entries["generation_kwh"], soc)

    def store_allocations(self, clearing: Clearing) -> Clearing:
        """Let the batteries that wait for the sharing act on what it leaves."""
        batteries, left = self.assets.late_batteries, clearing.left
        if batteries is None:
            return clearing
        own = OwnUse(left.surplus_kwh, left.deficit_kwh, {})
        own.store(
            batteries.operate(clearing.window, left.surplus_kwh, left.deficit_kwh)
        )
        left = replace(left, surplus_kwh=own.surplus_kwh, deficit_kwh=own.deficit_kwh)
        return clearing.with_entries(own.entries)._replace(left=left)

    def take_overflow(self, clearing: Clearing, left: Leftovers) -> Clearing:
        """Fill members' batteries with unneeded surplus, in proportion to their room.

        After Gallarato (2022), section 3.5. A step is then one settlement interval.
        """
        bank = self.batteries
        if not (bank and bank.last and left.offers.surplus_kwh.any()):
            return clearing
        surplus_kwh = left.offers.surplus_kwh
        takes = self.takes_overflow & self.context.takes_part
        if left.is_market is not None:
            efficiencies = (
                each_way[self.takes_overflow].min()
                for each_way in (bank.charge_efficiency, bank.discharge_efficiency)
            )
            limits = self.stored_value.limits(clearing.window, *efficiencies)
            surplus_kwh = left.within(*limits).surplus_kwh
        # Under virtual sharing, the giver's meter sells this energy all the same.
        is_paid = (
            isinstance(left.price_per_kwh, np.ndarray)
            and not self.context.sharing.virtual
        )
        if is_paid:
            # Nobody stores energy that, after losses, is dearer than its own import.
            cost = total(surplus_kwh * left.price_per_kwh)
            price_per_kwh = fraction(cost, of=total(surplus_kwh))
            round_trip = bank.charge_efficiency * bank.discharge_efficiency
            worth_per_kwh = clearing.needs.grid.buy_per_kwh * round_trip
            takes = takes & (
                with_charges(left.offers, price_per_kwh) <= worth_per_kwh + SAME_PRICE
            )
        before, nothing = bank.last, np.zeros_like(surplus_kwh)
        net_charge_kwh = (before.charge_kwh - before.discharge_kwh).max(axis=0)
        power_kw = np.maximum(bank.kw - net_charge_kwh / self._step_h, 0)
        asking = np.where(takes, np.inf, nothing)
        room_kwh = (
            bank.copy().operate(asking, nothing, self._step_h, power_kw).charge_kwh
        )
        taken_kwh = pro_rata(total(surplus_kwh), room_kwh)
        filled = bank.operate(taken_kwh, nothing, self._step_h, power_kw)
        bank.last = Operation(
            before.charge_kwh + filled.charge_kwh,
            before.discharge_kwh,
            filled.stored_kwh,
        )

        given_kwh = pro_rata(total(filled.charge_kwh), surplus_kwh)
        trades = Trades(given_kwh, filled.charge_kwh)
        if is_paid:
            trades = at_givers_prices(trades, np.asarray(left.price_per_kwh))
        self.strategies.learn_of_storage(trades)
        stored = dict.fromkeys(("to_storage_kwh", "overflow_kwh"), filled.charge_kwh)
        return (
            clearing.with_needs(nothing, filled.charge_kwh)
            .with_deal(Deal(Channel.SHARING, trades))
            .with_entries(stored)
        )

    def settle(self, clearing: Clearing, co2_kg_per_kwh: Array | float) -> None:
        """Read the meters in the community, alone and as today, and book the window."""
        window, own, settlement = clearing.window, self.own_use, self._settlement
        self.ledger.turn_to(window)
        alone = own if self._is_alone_the_same else self._serve("alone", window)
        entries = {
            **clearing.entries,
            **settlement.alone(alone, own, clearing),
            **self._settle_the_baseline(window, co2_kg_per_kwh),
            "co2_kg": clearing.entries["grid_import_kwh"] * co2_kg_per_kwh,
        }
        if plugged := self.assets.plugged:
            entries["co2_kg"] += entries["asset_co2_kg"]
            sold_kwh = entries.get("made_to_order_kwh")
            plugged.tally(
                None
                if sold_kwh is None
                else fraction(sold_kwh, of=entries["spare_kwh"])
            )
        settlement.in_community(own, clearing, entries)
        run, uncontrolled = self.assets.devices, self.by_basis["baseline"].devices
        if self.device_tally and run and uncontrolled:
            unserved_kwh = clearing.entries.get("unserved_kwh")
            self.device_tally.record(window, run, uncontrolled, unserved_kwh)

    def _settle_the_baseline(
        self, window: Window, co2_kg_per_kwh: Array | float
    ) -> dict[str, Array]:
        """Read the meters as they are today, and return the ledger's entries."""
        if not self._has_equipment_today:
            load_kwh = self.own_use.entries["load_kwh"]
            import_kwh = self._settlement.as_a_customer(window, load_kwh)
            return {"baseline_co2_kg": import_kwh * co2_kg_per_kwh}
        today = self._serve("baseline", window)
        passed = self._settlement.without_community("baseline", window, today)
        co2_kg = passed.import_kwh * co2_kg_per_kwh
        if "running_cost" not in today.entries:
            return {"baseline_co2_kg": co2_kg}
        return {
            "baseline_co2_kg": today.entries["asset_co2_kg"] + co2_kg,
            "baseline_running_cost": today.entries["running_cost"],
        }

    def _serve(self, basis: Counterfactual, window: Window) -> OwnUse:
        return self.by_basis[basis].serve(window)

    def _on_offer(self, own: OwnUse) -> OwnUse:
        """Return what can be offered. Virtual sharing is held to the meters' limits."""
        is_virtual = self.context.sharing.virtual
        return own.within_limits(self.assets.contracts) if is_virtual else own

    def _needs(self, own: OwnUse, window: Window, grid: Quote) -> Offers:
        context, charges = self.context, self.assets.contracts.shared
        level = float(context.price_level[window.year])
        fee_per_kwh: Array | float = context.sharing.fee * level
        if charges is not None:
            fee_per_kwh = fee_per_kwh + charges.read(window.rows, level)
        return Offers(
            own.surplus_kwh,
            own.deficit_kwh,
            grid,
            context,
            window.first,
            level,
            fee_per_kwh,
        )


def _has_fixed_shares(inputs: Inputs) -> bool:
    """Return whether members get shares, off their bills, that no battery changes."""
    sharing = inputs.scenario.sharing
    return (
        sharing.traits.coefficients
        and sharing.pool == "plants"
        and inputs.coefficients is not None
        and not (sharing.virtual or inputs.one_meter)
    )


def _lives_differently_alone(inputs: Inputs) -> bool:
    """Return whether any asset would act differently without the community."""
    other_tariffs = inputs.contracts["alone"] is not inputs.contracts["community"]
    other_tariffs |= inputs.one_meter is not None
    for member in inputs.participants.members:
        battery = member.battery
        heeds_tariff = (battery and battery.dispatch.name != "self_consumption") or any(
            tariff.sell_all for tariff in member.tariffs.values()
        )
        heeds_community = (battery and battery.charges_from != "own") or any(
            device.control == "coordinated" for device in member.devices.values()
        )
        if battery and battery.dispatch.name == "optimal":
            heeds_community |= _has_fixed_shares(inputs)
        if heeds_community or (
            (heeds_tariff or member.devices or member.assets) and other_tariffs
        ):
            return True
    return False
