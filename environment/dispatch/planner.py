"""Plans for one battery, made a horizon at a time and followed interval by interval."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.config.schema.dispatch import DispatchTable
from commonwatt.config.schema.tariff import Tariff
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.clock import Clock, Window
from commonwatt.environment.dispatch.optimal import (
    Cell,
    Horizon,
    Peak,
    Plan,
    cheapest_plan,
)
from commonwatt.environment.tariffs.contracts import Contracts
from commonwatt.environment.tariffs.periods import PeriodMix


class Outlook(NamedTuple):
    """What lies ahead of one battery, before it acts."""

    surplus_kwh: Array
    deficit_kwh: Array
    buy_per_kwh: Array
    sell_per_kwh: Array
    is_gross: Mask
    sold_anyway_kwh: Array


class Contract(NamedTuple):
    tariff: Tariff
    periods: PeriodMix
    price_level: Array  # by year

    @classmethod
    def of(cls, contracts: Contracts, member: int) -> "Contract":
        periods = contracts.schedules[member].periods
        return cls(contracts.tariffs[member], periods, contracts.price_level)


class Planner:
    def __init__(
        self, name: str, table: DispatchTable, clock: Clock, contract: Contract | None
    ) -> None:
        self._name, self._table, self._clock = name, table, clock
        self._contract = contract
        self._horizon_ends = np.flatnonzero(clock.closes(table.horizon)) + 1
        self._plan: Plan | None = None
        self._first = 0  # the plan's first interval
        self._premise: Hashable = None
        self._peaks_kwh: dict[tuple[int, str], float] = {}
        self.warnings: frozenset[str] = frozenset()

    def follow(
        self,
        window: Window,
        cell: Cell,
        premise: Hashable,
        foresee: Callable[[Window], Outlook],
    ) -> Plan:
        """The window's part of the plans. A change between steps makes a new plan."""
        premise = (premise, cell[1:])
        done = window.first - self._first
        expected_kwh = (
            self._plan.stored_kwh[done - 1] if self._plan and done else np.nan
        )
        if premise != self._premise or not abs(expected_kwh - cell.stored_kwh) < 1e-5:
            self._plan, self._premise = None, premise

        parts, first, stop = [], window.first, window.first + len(window)
        while first < stop:
            if self._plan is None or first == self._first + len(self._plan.stored_kwh):
                if (
                    self._plan
                ):  # from the plan, not the bank, so that no window changes it
                    cell = cell._replace(stored_kwh=float(self._plan.stored_kwh[-1]))
                self._plan, self._first = (
                    self._make(first, window.year, cell, foresee),
                    first,
                )
            parts.append(
                [own[first - self._first : stop - self._first] for own in self._plan]
            )
            first += len(parts[-1][0])
        return Plan(*map(np.concatenate, zip(*parts, strict=True)))

    def _make(
        self, first: int, year: int, cell: Cell, foresee: Callable[[Window], Outlook]
    ) -> Plan:
        clock, start = self._clock, first % self._clock.timeline.intervals
        stop = int(self._horizon_ends[self._horizon_ends.searchsorted(start, "right")])
        ahead = Window(first, slice(start, stop), clock.window(first, 1).month, year)
        outlook = foresee(ahead)
        unlimited = np.full(len(ahead), np.inf)
        horizon = Horizon(*outlook[:5], unlimited, unlimited)
        peaks = dict(self._peaks(ahead))
        if self._contract:
            horizon = self._under_contract(horizon, ahead, outlook.sold_anyway_kwh)
        plan, gap = cheapest_plan(
            cell, replace(horizon, peaks=[*peaks.values()]), self._table
        )

        remedy = "Raise its time_limit_s or its gap, or shorten its horizon."
        if plan is None:
            limit_s = self._table.time_limit_s
            problem = f"found no plan in {limit_s:g} s from {clock.describe(first)}"
            raise InputError(problem, remedy, place=f'The dispatch of "{self._name}"')
        if gap is not None:
            reached = f"at a gap of {gap:.1%}" if np.isfinite(gap) else "with no bound"
            self.warnings |= {
                f'A plan for "{self._name}" ran out of time {reached}. {remedy}'
            }
        self._peaks_kwh = self._peaks_kwh | {
            key: plan.import_kwh[peak.during].max(initial=peak.reached_kwh)
            for key, peak in peaks.items()
        }
        return plan

    def _under_contract(
        self, horizon: Horizon, ahead: Window, sold_anyway_kwh: Array
    ) -> Horizon:
        assert self._contract
        tariff, step_h = self._contract.tariff, self._clock.timeline.step_h
        if tariff.import_limit_kw is not None:
            most_kwh = np.full(len(ahead), tariff.import_limit_kw * step_h)
            horizon = replace(horizon, most_import_kwh=most_kwh)
        if tariff.export_limit_kw is not None:
            most_kwh = np.maximum(tariff.export_limit_kw * step_h - sold_anyway_kwh, 0)
            horizon = replace(horizon, most_export_kwh=most_kwh)
        if tariff.net_metering:
            closes = self._clock.closes(tariff.net_metering)[ahead.rows]
            period = np.append(0, np.cumsum(closes[:-1]))
            horizon = replace(
                horizon, exchange_ratio=tariff.exchange_ratio, netting_period=period
            )
        return horizon

    def _peaks(self, ahead: Window) -> Iterator[tuple[tuple[int, str], Peak]]:
        """Each demand charge, for each month that the horizon touches."""
        if self._contract is None:
            return
        tariff, periods, price_level = self._contract
        months = self._clock.months
        month_of = (
            months.start.searchsorted(ahead.first + np.arange(len(ahead)), "right") - 1
        )
        for name, charge in tariff.billed_charges.items():
            for month in np.unique(month_of).tolist() if charge.per_kw_peak else ():
                during = periods.touching(charge.during)[periods.mix[ahead.rows]]
                per_kw = (
                    (charge.per_kw_peak or 0)
                    * (1 + tariff.vat_on(charge))
                    * price_level[ahead.year]
                )
                per_kw *= months.days[month] / months.days_in_month[month]
                reached_kwh = self._peaks_kwh.get((month, name), 0.0)
                per_kwh = per_kw / self._clock.timeline.step_h
                yield (
                    (month, name),
                    Peak(during & (month_of == month), per_kwh, reached_kwh),
                )
