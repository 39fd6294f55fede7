"""How batteries age, and when they are bought again."""

from collections.abc import Sequence

import numpy as np

from commonwatt.config.schema.equipment import BatteryTable
from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.physics.storage import Bank

_ROUNDING_YEARS = 1e-9


class Degradation:
    """The ageing of batteries, computed as each year ends with its cycles spread
    evenly.

    A cycle is one usable capacity, as new, taken from the cells. A battery lasts until
    its calendar life or its cycle life ends, whichever is first.
    """

    def __init__(
        self, batteries: Sequence[BatteryTable | None], years_elapsed: Array
    ) -> None:
        def each(key: str, otherwise: float) -> Array:
            return np.array([getattr(b, key, None) or otherwise for b in batteries])

        self._fade, self._lifetime = each("fade", 0.0), each("lifetime", np.inf)
        self._cycle_life = each("cycle_life", np.inf)
        self._lengths = np.diff(years_elapsed, prepend=0)
        self._age, self._cycles = np.zeros((2, len(batteries)))
        self.closed_years = 0
        self.first_year = np.zeros(len(batteries), dtype=np.int64)  # it ages from then
        # Years x batteries.
        self.charged_kwh, self.discharged_kwh, self.cycles, self.replacements = (
            np.zeros((4, len(years_elapsed), len(batteries)))
        )

    def turn_to(self, year: int, bank: Bank) -> None:
        """Close the years before `year`, and update the batteries' health."""
        while self.closed_years < year:
            self._close(self.closed_years, bank)
            self.closed_years += 1
            bank.health = (1 - self._fade) ** self._age

    def end_with(self, years_elapsed: Array, bank: Bank) -> None:
        """Close the last years of a run of this length, which may have been cut
        short.
        """
        years = len(years_elapsed)
        self._lengths = np.diff(years_elapsed, prepend=0)
        self.turn_to(years, bank)
        for name in ("charged_kwh", "discharged_kwh", "cycles", "replacements"):
            setattr(self, name, getattr(self, name)[:years])

    def _close(self, year: int, bank: Bank) -> None:
        self.charged_kwh[year], self.discharged_kwh[year] = bank.throughput_kwh
        bank.throughput_kwh[:] = 0
        usable_kwh = (
            bank.kwh * (bank.soc_max - bank.soc_min) * bank.discharge_efficiency
        )
        self.cycles[year] = fraction(self.discharged_kwh[year], of=usable_kwh)
        rate = self.cycles[year] / self._lengths[year]
        # A battery whose life ends with the run is not bought again.
        slack = -_ROUNDING_YEARS if year + 1 == len(self._lengths) else _ROUNDING_YEARS
        left = self._lengths[year] * (self.first_year <= year)
        while True:
            by_cycles = fraction(
                self._cycle_life - self._cycles, of=rate, otherwise=np.inf
            )
            remaining = np.minimum(self._lifetime - self._age, by_cycles)
            ends = remaining <= left + slack
            lived = np.where(ends, remaining, left)
            self._age = np.where(ends, 0, self._age + lived)
            self._cycles = np.where(ends, 0, self._cycles + lived * rate)
            self.replacements[year] += ends
            left -= lived
            if not ends.any():
                return
