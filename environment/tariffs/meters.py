"""Monthly registers of what each member took from the grid and gave to it."""

from collections.abc import Iterator, Sequence

import numpy as np
from numba import njit

from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.clock import Months, Window
from commonwatt.environment.tariffs.bill import Line, Readings, bill_lines, total
from commonwatt.environment.tariffs.contracts import Contracts, Group

_ALL = slice(None)


class Meters:
    def __init__(self, contracts: Contracts, months: int) -> None:
        members = len(contracts.buy.column)
        self.contracts = contracts
        self._import_kwh = np.zeros((months, contracts.mixes, members))
        self._energy_cost = np.zeros((months, members))
        self._export_kwh = np.zeros((months, members))
        self._export_income = np.zeros((months, members))

    def record(self, window: Window, import_kwh: Array, export_kwh: Array) -> None:
        contracts, rows, month = self.contracts, window.rows, window.month
        mix, energy, sell = contracts.mix, contracts.energy, contracts.sell
        _add_by_mix(import_kwh, mix.table[rows], mix.column, self._import_kwh[month])
        _add_priced(
            import_kwh, energy.table[rows], energy.column, self._energy_cost[month]
        )
        _add_priced(
            export_kwh, sell.table[rows], sell.column, self._export_income[month]
        )
        add_in_order(export_kwh, self._export_kwh[month])

    def lines(
        self, months: Months, extra: Sequence[Line] = ()
    ) -> Iterator[tuple[Integers, list[Line]]]:
        """For each group of members, the lines of their bills for the first `months`.

        `extra` lines, which hold all members, are added at the end.
        """
        for group in self.contracts.groups:
            level = self.contracts.price_level[months.year, None]
            lines = bill_lines(
                group.tariff, self._readings(group, months), months, level
            )
            yield group.members, lines + [line.of(group.members) for line in extra]

    def bills(self, months: Months, extra: Sequence[Line] = ()) -> Array:
        """Months x members, unrounded."""
        bills = np.zeros_like(self._energy_cost[: len(months)])
        for members, lines in self.lines(months, extra):
            bills[:, members] = total(lines)
        return bills

    def export_income(self, months: Months, members: Integers | slice = _ALL) -> Array:
        level = self.contracts.sell_level[months.year, None]
        return (
            self._export_income[: len(months), members]
            * self.contracts.sell.scale[members]
            * level
        )

    def _readings(self, group: Group, months: Months) -> Readings:
        contracts, members, count = self.contracts, group.members, len(months)
        shares = group.schedule.periods.shares
        by_mix_kwh = self._import_kwh[:count, : len(shares), members]
        energy_scale = contracts.energy.scale[members]
        return Readings(
            import_kwh=np.einsum("mxn,xp->pmn", by_mix_kwh, shares),
            energy_cost=self._energy_cost[:count, members] * energy_scale,
            export_kwh=self._export_kwh[:count, members],
            export_income=self.export_income(months, members),
        )


# These add one interval after another, so totals are the same to the bit at any window.


@njit(cache=True, nogil=True)
def add_in_order(amounts: Array, totals: Array) -> None:
    for t in range(amounts.shape[0]):
        for member in range(amounts.shape[1]):
            totals[member] += amounts[t, member]


@njit(cache=True, nogil=True)
def _add_priced(kwh: Array, prices: Array, column: Integers, totals: Array) -> None:
    for t in range(kwh.shape[0]):
        for member in range(kwh.shape[1]):
            totals[member] += kwh[t, member] * prices[t, column[member]]


@njit(cache=True, nogil=True)
def _add_by_mix(kwh: Array, mix: Integers, column: Integers, totals: Array) -> None:
    for t in range(kwh.shape[0]):
        for member in range(kwh.shape[1]):
            totals[mix[t, column[member]], member] += kwh[t, member]
