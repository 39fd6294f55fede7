"""What each device drew, gave and missed, summed as the run goes."""

from copy import deepcopy

import numpy as np

from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.clock import Clock, Window
from commonwatt.environment.devices import filling
from commonwatt.environment.devices.devices import Devices
from commonwatt.environment.sums import add_in_order, over_members

SUMMED = ("needed", "load", "to_storage", "from_storage", "missed")


class Tally:
    """Running totals of what each device needed, drew, gave and missed."""

    def __init__(self, devices: Devices, clock: Clock) -> None:
        self.units, self.controls = devices.fleet.units, devices.fleet.controls
        self._clock, count = clock, len(self.units)
        self.totals_kwh = {name: np.zeros(count) for name in SUMMED}
        self.last_kwh = {name: np.zeros(count) for name in SUMMED}
        self.missed_days = np.zeros(count, dtype=np.int64)
        self._last_missed_day = np.full(count, -1)
        self._day = np.append(0, clock.closes("day").cumsum()[:-1])
        # All devices' net draw in the first year, as run and as in the baseline.
        self.drawn_kwh = np.zeros((2, clock.first_year_intervals))

    def as_of(self, clock: Clock) -> "Tally":
        """Return a copy for a `clock` that ends with the last interval recorded."""
        copied = deepcopy(self, {id(self._clock): clock, id(self.units): self.units})
        copied.drawn_kwh = copied.drawn_kwh[:, : clock.first_year_intervals]
        return copied

    def record(
        self, window: Window, run: Devices, today: Devices, unserved_kwh: Array | None
    ) -> None:
        kwh = {name: run.last[filling.FIGURES.index(name)] for name in SUMMED}
        if unserved_kwh is not None:
            kwh["missed"] = kwh["missed"] + self._cut_kwh(window, run, unserved_kwh)
        for name, amounts in kwh.items():
            add_in_order(amounts, self.totals_kwh[name])
            self.last_kwh[name] = amounts[-1]
        for row in np.flatnonzero(kwh["missed"].any(axis=1)):
            replay = window.first // len(self._day)
            day = replay * len(self._day) + self._day[window.rows][row]
            is_missed = kwh["missed"][row] > 0
            self.missed_days += is_missed & (self._last_missed_day != day)
            self._last_missed_day[is_missed] = day
        if window.year == 0:
            for drawn_kwh, own in zip(self.drawn_kwh, (run, today), strict=True):
                net_kwh = _drawn_kwh(own) - own.last[filling.FROM_STORAGE]
                drawn_kwh[window.rows] = over_members(net_kwh, len(self.units))

    def _cut_kwh(self, window: Window, run: Devices, unserved_kwh: Array) -> Array:
        """Return the need that each device misses because of a meter's import limit.

        Devices are cut before the member's other load.
        """
        steps, member = self._clock.settlement_steps, run.fleet.stores["member"]

        def settled(kwh: Array) -> Array:
            return kwh.reshape(-1, steps, kwh.shape[1]).sum(axis=1).repeat(steps, 0)

        drawn_kwh, all_kwh = _drawn_kwh(run), np.zeros_like(unserved_kwh)
        np.add.at(all_kwh.T, member, drawn_kwh.T)
        share = np.minimum(fraction(settled(unserved_kwh), of=settled(all_kwh)), 1)
        cut_kwh = drawn_kwh * share[:, member] * run.fleet.cop(window)
        return np.where(cut_kwh > filling.NOTICEABLE_KWH, cut_kwh, 0.0)


def _drawn_kwh(devices: Devices) -> Array:
    return devices.last[filling.LOAD] + devices.last[filling.TO_STORAGE]
