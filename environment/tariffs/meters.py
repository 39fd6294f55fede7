"""Monthly registers of all that a member's bill goes by."""

from collections.abc import Iterator, Mapping

import numpy as np
from numba import njit

from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.clock import Months, Window
from commonwatt.environment.tariffs.bill import Readings, bill_lines
from commonwatt.environment.tariffs.contracts import Contracts, Group
from commonwatt.environment.tariffs.lines import Line


class Meters:
    def __init__(self, contracts: Contracts, months: int, step_h: float) -> None:
        members = len(contracts.buy.column)
        by_mix = (months, contracts.mixes, members)
        self.contracts, self._step_h = contracts, step_h
        self._kwh = {measure: np.zeros(by_mix) for measure in contracts.measures}
        self._peak_kwh = np.zeros(
            by_mix if contracts.has_peaks else (months, 0, members)
        )
        self._priced = {key: np.zeros((months, members)) for key in contracts.priced}
        # Exports netted: their kWh, their value at retail, and their value as exports.
        self._netted = np.zeros((months, 3 if contracts.netting else 0, members))
        self._open_netting = np.zeros((4, members))

    def record(self, window: Window, kwh: Mapping[str, Array]) -> None:
        """`kwh` is by measure; one that is left out is zero."""
        contracts, rows, month = self.contracts, window.rows, window.month
        mix = contracts.mix.table[rows], contracts.mix.column
        for measure in kwh.keys() & contracts.measures:
            _add_by_mix(kwh[measure], *mix, self._kwh[measure][month])
        for key, prices in contracts.priced.items():
            if key[1] in kwh:
                totals = self._priced[key][month]
                _add_priced(kwh[key[1]], prices.table[rows], prices.column, totals)
        if contracts.has_peaks:
            _raise_peaks(kwh["import"], *mix, self._peak_kwh[month])
        if netting := contracts.netting:
            sell = contracts.priced["export", "export"]
            _net(
                kwh["import"],
                kwh.get("export", 0 * kwh["import"]),
                *(
                    series.read(rows)
                    for series in (netting.retail, sell, netting.closes)
                ),
                netting.ratio,
                self._open_netting,
                self._netted[month],
            )

    def lines(self, months: Months) -> Iterator[tuple[Integers, list[Line]]]:
        """For each group of members, their bills' lines for the first `months`."""
        for group in self.contracts.groups:
            yield (
                group.members,
                bill_lines(group.tariff, self._readings(group, months), months),
            )

    def _readings(self, group: Group, months: Months) -> Readings:
        contracts, members, count = self.contracts, group.members, len(months)
        periods = group.schedule.periods
        own = (slice(count), slice(periods.count), members)
        return Readings(
            periods=periods,
            kwh={measure: kwh[own] for measure, kwh in self._kwh.items()},
            peak_kw=self._peak_kwh[own] / self._step_h,
            priced={
                key[0]: self._priced[key][:count, members]
                * contracts.priced[key].scale[members]
                for key in group.schedule.priced
            },
            netted=self._netted[:count, :, members],
            price_level=contracts.price_level[months.year, None],
            sell_level=contracts.sell_level[months.year, None],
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
        if prices.shape[1] == 1:  # one price for all, which the processor does at once
            for member in range(kwh.shape[1]):
                totals[member] += kwh[t, member] * prices[t, 0]
        else:
            for member in range(kwh.shape[1]):
                totals[member] += kwh[t, member] * prices[t, column[member]]


@njit(cache=True, nogil=True)
def _add_by_mix(kwh: Array, mix: Integers, column: Integers, totals: Array) -> None:
    for t in range(kwh.shape[0]):
        if mix.shape[1] == 1:
            own = totals[mix[t, 0]]
            for member in range(kwh.shape[1]):
                own[member] += kwh[t, member]
        else:
            for member in range(kwh.shape[1]):
                totals[mix[t, column[member]], member] += kwh[t, member]


@njit(cache=True, nogil=True)
def _raise_peaks(kwh: Array, mix: Integers, column: Integers, peaks: Array) -> None:
    for t in range(kwh.shape[0]):
        for member in range(kwh.shape[1]):
            own = mix[t, column[member]]
            peaks[own, member] = max(peaks[own, member], kwh[t, member])


@njit(cache=True, nogil=True)
def _net(
    import_kwh: Array,
    export_kwh: Array,
    retail: Array,
    sell: Array,
    closes: Array,
    ratio: Array,
    running: Array,
    netted: Array,
) -> None:
    """As a period closes, exports cancel up to `ratio` times as much import."""
    for t in range(import_kwh.shape[0]):
        for m in np.flatnonzero(ratio):
            running[0, m] += export_kwh[t, m]
            running[1, m] += export_kwh[t, m] * ratio[m] * retail[t, m]
            running[2, m] += export_kwh[t, m] * sell[t, m]
            running[3, m] += import_kwh[t, m]
            if closes[t, m]:
                if running[0, m] > 0:
                    used = min(1.0, running[3, m] / (ratio[m] * running[0, m]))
                    netted[:, m] += used * running[:3, m]
                running[:, m] = 0
