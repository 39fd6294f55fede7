"""All the members' devices as arrays, with their controls in one counterfactual."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from commonwatt.config.bases import Counterfactual
from commonwatt.config.schema.devices import (
    Appliance,
    Device,
    Flexible,
    Heater,
    Vehicle,
)
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.billing.meter_tree import MeterTree
from commonwatt.environment.clock import Window
from commonwatt.environment.columns import Columns
from commonwatt.environment.devices.filling import CONTROLS, STORE
from commonwatt.environment.devices.habits import STAY
from commonwatt.environment.inputs.devices import Series
from commonwatt.environment.inputs.inputs import Inputs


class Unit(NamedTuple):
    """One device of one member."""

    member: str
    name: str
    table: Device


def control_on(
    counterfactual: Counterfactual, stated: str, *, has_community: bool
) -> str:
    """Return the control that a device has in a counterfactual.

    In the baseline it runs at once. Without a community it has only the grid's prices
    to follow.
    """
    if counterfactual == "baseline":
        return "at_once"
    is_alone = counterfactual == "alone" or not has_community
    return "cheapest" if is_alone and stated in ("coordinated", "market") else stated


class Fleet:
    """All devices as stores, with the times at which they are plugged in."""

    def __init__(
        self, inputs: Inputs, counterfactual: Counterfactual, meters: MeterTree
    ) -> None:
        participants, self._clock = inputs.participants, inputs.clock
        self.units = [
            Unit(member.name, name, table)
            for member in participants.members
            for name, table in member.devices.items()
        ]
        self._counterfactual, self._meters = counterfactual, meters
        self.stores = np.zeros(len(self.units), STORE)
        self.stores["member"] = [
            participants.column[unit.member] for unit in self.units
        ]
        for store, unit in zip(self.stores, self.units, strict=True):
            _describe(store, unit.table, self._clock.timeline.step_h)
        # A flexible load's share of its member's load, and the intervals it may wait.
        self.flexible_share = np.zeros(len(self.units))
        self.waits = np.zeros(len(self.units), dtype=np.int64)
        for device, (*_, table) in enumerate(self.units):
            if isinstance(table, Flexible):
                self.flexible_share[device] = table.share
                within_h = table.within_h * (counterfactual != "baseline")
                self.waits[device] = within_h / self._clock.timeline.step_h + 1e-9
        self._load_kwh = inputs.load_kwh
        self.controls: list[str] = []
        self.follow_the_meters()

        demand_profiles = [
            inputs.demand_profiles[unit.member, unit.name] for unit in self.units
        ]
        scale = np.array([profile.scale for profile in demand_profiles], dtype=float)
        self._heat_kwh = [
            own.scaled(scale)
            for own in self._by_year([d.heat_kwh for d in demand_profiles])
        ]
        self._cop = self._by_year([profile.cop for profile in demand_profiles])
        self._lay([profile.stays for profile in demand_profiles])

    @cached_property
    def power_kw(self) -> list[float]:
        """Each device's most power.

        A flexible load has no limit. Its figure is what runs in one interval if the
        mean load has waited for as long as it may.
        """
        clock, stores = self._clock, self.stores
        mean_kwh = self._load_kwh.totals(clock.first_year_intervals)[stores["member"]]
        mean_kwh *= self.flexible_share * (self.waits + 1) / clock.first_year_intervals
        return ((stores["step_kwh"] + mean_kwh) / clock.timeline.step_h).tolist()

    def follow_the_meters(self) -> None:
        """Give each device the control and limit that go with its member's meter."""
        meters, stores = self._meters, self.stores
        stores["takes_part"] = meters.takes_part[stores["member"]]
        stores["shares_meter"] = meters.is_behind_parent[stores["member"]]
        self.controls[:] = [
            control_on(
                self._counterfactual, unit.table.control, has_community=bool(takes_part)
            )
            for unit, takes_part in zip(self.units, stores["takes_part"], strict=True)
        ]
        # A market's prices are followed in the same way as the grid's.
        rules = ["cheapest" if own == "market" else own for own in self.controls]
        stores["control"] = [CONTROLS.index(own) for own in rules]
        stores["lends"] = stores["control"] == CONTROLS.index("vehicle_to_home")
        step_h = self._clock.timeline.step_h
        for store in stores:
            contracts, position = meters.contract_of(store["member"])
            limit_kw = contracts.tariffs[position].import_limit_kw
            store["import_limit_kwh"] = (
                np.inf if limit_kw is None else limit_kw * step_h
            )
        # By name and not by column, so that the members' order changes nothing.
        self._turn = np.argsort(sorted(range(len(self.units)), key=self._precedence))

    def stays(self, first: int, intervals: int) -> np.ndarray:
        """Return the stays that overlap these intervals, in the order of planning.

        The intervals must be in one year. Times are counted from `first`.
        """
        length = self._clock.timeline.intervals
        year, row = divmod(first, length)
        begun = self._stays["start"].searchsorted(
            [row - self._longest, row + intervals]
        )
        earlier = self._from_last_year if year else self._from_before
        stays = np.concatenate([earlier, self._stays[slice(*begun)], self._heaters])
        stays = stays[(stays["stop"] > row) | (stays["start"] >= row)]
        # A stay that outlasts the run needs no energy. Otherwise one control would have
        # drawn it by the end and another would not.
        stays["kwh"] *= stays["stop"] <= self._clock.intervals - year * length
        stays["start"] -= row
        stays["stop"] -= row
        return stays[self._turn[stays["device"]].argsort(kind="stable")]

    def as_expected(
        self, stays: np.ndarray, first: int, intervals: int, known: int, guesses: Mask
    ) -> np.ndarray:
        """Return the `stays` as devices expect them, if they know only of the past.

        A device that `guesses` knows the stays that began before the interval `known`.
        It expects one that began in the last 24 hours to recur on every day.
        """
        length = self._clock.timeline.intervals
        day, since = round(24 / self._clock.timeline.step_h), max(known - 1, 0)
        since -= min(since % length, day - 1)
        past = self.stays(since, known - since)
        past = past[guesses[past["device"]] & (past["start"] < known - since)]
        expected = []
        for start, stop, kwh, device in {own[3]: own for own in past.tolist()}.values():
            recurs, duration = start >= 0, min(stop - start, day)
            start, stop = start + since - first, stop + since - first
            if stop > 0:
                expected.append((start, stop, kwh, device))
            while recurs and (start := start + day) < intervals:
                if start >= stop and start + duration > 0:
                    expected.append((start, start + duration, kwh, device))
        # Of two stays that meet in the present interval, `past` gave only the second.
        is_leaving = (stays["start"] < 0) & (stays["stop"] < known - first)
        arrived = [own[3] for own in expected if 0 <= own[0] < known - first]
        is_leaving &= np.isin(stays["device"], arrived)
        certain = stays[~guesses[stays["device"]] | is_leaving]
        stays = np.concatenate([certain, np.array(expected, STAY)])
        return stays[self._turn[stays["device"]].argsort(kind="stable")]

    def heat_kwh(self, window: Window) -> Array:
        return self._heat_kwh[window.year % len(self._heat_kwh)].read(window.rows)

    def cop(self, window: Window) -> Array:
        return self._cop[window.year % len(self._cop)].read(window.rows)

    def _precedence(self, device: int) -> tuple[bool, int, str, str]:
        """Return a sort key that puts inflexible devices first, and coordinated ones
        last.
        """
        member, name, table = self.units[device]
        freedom = isinstance(table, Heater | Flexible) + 2 * isinstance(table, Vehicle)
        freedom += self.controls[device] == "vehicle_to_home"
        return self.controls[device] == "coordinated", freedom, member, name

    def _by_year(self, series: list[Sequence[Series]]) -> list[Columns]:
        intervals = self._clock.timeline.intervals
        return [
            Columns.of([own[year % len(own)] for own in series], intervals)
            for year in range(max(map(len, series)))
        ]

    def _lay(self, by_device: list[np.ndarray]) -> None:
        length, parts = self._clock.timeline.intervals, []
        for device, own in enumerate(by_device):
            stays = own[(own["stop"] > 0) | (own["start"] >= 0)]
            stays = stays[stays["start"] < length]
            stays["device"] = device
            if self._clock.intervals > length:
                stays = _joined(stays, length, 24 / self._clock.timeline.step_h)
            parts.append(stays)
        stays = np.concatenate(parts)
        stays = stays[stays["start"].argsort(kind="stable")]
        self._from_before, self._stays = np.split(
            stays, [stays["start"].searchsorted(0)]
        )
        self._longest = (self._stays["stop"] - self._stays["start"]).max(initial=0)
        self._from_last_year = self._stays[self._stays["stop"] > length]
        self._from_last_year["start"] -= length
        self._from_last_year["stop"] -= length
        heaters = np.flatnonzero(self.stores["is_heater"])
        self._heaters = np.array([(-1, np.inf, 0, one) for one in heaters], STAY)


def _describe(store: np.void, table: Device, step_h: float) -> None:
    store["keeps"] = 1.0
    if isinstance(table, Flexible):  # its power follows from its load, plan by plan
        store["is_heater"] = store["is_load"] = True
        return
    store["step_kwh"] = table.kw * step_h
    if isinstance(table, Vehicle):
        store["capacity_kwh"], store["round_trip"] = table.battery_kwh, table.round_trip
        store["reserve_kwh"] = table.soc_min * table.battery_kwh
    elif isinstance(table, Appliance):
        store["capacity_kwh"], store["is_cycle"] = table.kwh, True
    else:
        store["capacity_kwh"], store["is_heater"] = table.store_kwh, True
        store["keeps"] = (1 - table.loss_per_day) ** (step_h / 24)


def _joined(stays: np.ndarray, length: int, day: float) -> np.ndarray:
    """Return the stays, with the last one ending before the next year's first begins.

    If that leaves it less than half of its time, both stays belong to the same evening,
    and the last one is dropped.
    """
    starts = stays["start"][stays["start"] >= 0]
    if not len(starts):
        return stays
    start, stop = stays["start"][-1], stays["stop"][-1]
    stays["stop"][-1] = min(stop, starts[0] + length)
    is_squeezed = stays["stop"][-1] - start < min(stop - start, day) / 2
    return stays[:-1] if is_squeezed else stays
