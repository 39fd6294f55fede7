"""The devices behind all meters: planned a day at a time, followed window by window."""

import copy
from collections.abc import Callable, Hashable
from typing import NamedTuple, Self

import numpy as np

from commonwatt.config.bases import Counterfactual
from commonwatt.environment.arrays import Array
from commonwatt.environment.billing.meter_tree import MeterTree
from commonwatt.environment.clock import Window
from commonwatt.environment.devices import filling
from commonwatt.environment.devices.fleet import Fleet
from commonwatt.environment.inputs.inputs import Inputs

# A function that gives each member's deficit less its surplus, and its load less its
# generation. Both leave out its devices and its battery.
Foresight = Callable[[Window], tuple[Array, Array]]

_DAYS_SEEN = 2
_FLOWS = (filling.LOAD, filling.TO_STORAGE, filling.FROM_STORAGE, filling.MISSED)


class DevicePlan(NamedTuple):
    """A plan for all devices, which starts at the interval `first`."""

    first: int
    figures: Array  # `filling.FIGURES` x intervals x devices

    @property
    def stop(self) -> int:
        return self.first + self.figures.shape[1]


class Devices:
    """The members' devices, which are planned every 24 hours from the year's start."""

    def __init__(
        self, inputs: Inputs, counterfactual: Counterfactual, meters: MeterTree
    ) -> None:
        self.fleet, self._meters = Fleet(inputs, counterfactual, meters), meters
        self._clock = inputs.clock
        self._day = 24 * 60 // inputs.clock.timeline.step_minutes
        names, self._members = (
            inputs.participants.names,
            len(inputs.participants.members),
        )
        self._by_name = np.argsort(names)
        self._plans: tuple[DevicePlan, ...] = ()
        self._assumptions: Hashable = None
        # The figures of the last window. At the start, whatever is plugged in is full.
        self.last = np.zeros((len(filling.FIGURES), 1, len(self.fleet.units)))
        stays, level = self.fleet.stays(0, 0), self.last[filling.LEVEL, 0]
        level[:] = np.nan
        level[stays["device"]] = self.fleet.stores["capacity_kwh"][stays["device"]]

    def fork(self) -> Self:
        """Return a copy that can run ahead without changing these devices."""
        return copy.copy(self)

    def operate(
        self, window: Window, foresee: Foresight, assumptions: Hashable
    ) -> list[Array]:
        """Return each member's load, charge, discharge and missed electricity, in kWh.

        The plans are made again if `assumptions` has changed since the last call.
        """
        is_valid, self._assumptions = assumptions == self._assumptions, assumptions
        self._plans = tuple(
            p for p in self._plans if is_valid and p.stop > window.first
        )
        self.last = self._figures(window, foresee)
        return self._by_member(self.last, window)

    def ahead(self, span: Window, foresee: Foresight) -> list[Array]:
        """Return what `operate` does, for a span that begins in the last window or
        later.
        """
        return self._by_member(self._figures(span, foresee), span)

    def _figures(self, span: Window, foresee: Foresight) -> Array:
        first, stop = span.first, span.first + len(span)
        if not self._plans:
            self._plans = (self._plan(first, self.last, foresee),)
        while (latest := self._plans[-1]).stop < stop:
            self._plans += (self._plan(latest.stop, latest.figures, foresee),)
        parts = [
            plan.figures[:, max(first - plan.first, 0) : stop - plan.first]
            for plan in self._plans
            if plan.first < stop and plan.stop > first
        ]
        return np.concatenate(parts, axis=1)

    def _plan(self, first: int, before: Array, foresee: Foresight) -> DevicePlan:
        length = self._clock.timeline.intervals
        row = first % length
        until_next_day = self._day - row % self._day
        kept = min(until_next_day, length - row)
        seen = until_next_day + (_DAYS_SEEN - 1) * self._day
        forecast = self._forecast(
            first, min(first + seen, self._clock.intervals), foresee
        )
        stays = self.fleet.stays(first, kept)
        figures = filling.plan(self.fleet.stores, stays, forecast, before[:, -1].copy())
        return DevicePlan(first, figures[:, :, :kept].swapaxes(1, 2).copy())

    def _forecast(
        self, first: int, stop: int, foresee: Foresight
    ) -> filling.DeviceForecast:
        parts = []
        while first < stop:
            window = self._clock.window(first, stop - first)
            net_kwh, drawn_kwh = foresee(window)
            inside_kwh = drawn_kwh * self._meters.takes_part
            together_kwh = inside_kwh[:, self._by_name].cumsum(axis=1)[:, -1]
            prices = self._meters.quote(window)
            heat_kwh, cop = self.fleet.heat_kwh(window), self.fleet.cop(window)
            parts.append((net_kwh, together_kwh, *prices, heat_kwh, cop))
            first += len(window)
        return filling.DeviceForecast(
            *(np.concatenate(own).T.copy() for own in zip(*parts, strict=True))
        )

    def _by_member(self, figures: Array, span: Window) -> list[Array]:
        members, firsts = np.unique(self.fleet.stores["member"], return_index=True)
        by_device = figures[[*_FLOWS]]
        if by_device[-1].any():  # a heater's missed need is heat
            by_device[-1] /= self.fleet.cop(span)
        flows = np.zeros((len(_FLOWS), figures.shape[1], self._members))
        flows[:, :, members] = np.add.reduceat(by_device, firsts, axis=2)
        return list(flows)
