"""Plans for one battery, made a horizon at a time and followed interval by interval.

Each plan looks past its horizon, and must end on the charge that self-consumption would
have reached by then. The next plan can always follow the rest of this one and then
self-consumption, so the whole run is never dearer than self-consumption.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.config.schema.dispatch import DispatchTable
from commonwatt.config.schema.tariff import Tariff
from commonwatt.environment.arrays import Array, Integers, Mask
from commonwatt.environment.billing.contracts import Contracts
from commonwatt.environment.billing.schedule import Schedule
from commonwatt.environment.clock import Clock, Window
from commonwatt.environment.dispatch.optimal import (
    Cap,
    Cell,
    Horizon,
    Peak,
    Plan,
    cheapest_plan,
    self_consumption,
)


class BatteryForecast(NamedTuple):
    """What lies ahead of one battery, before it acts."""

    surplus_kwh: Array
    deficit_kwh: Array
    buy_per_kwh: Array
    sell_per_kwh: Array
    is_gross: Mask
    sold_anyway_kwh: Array
    allocated_kwh: Array  # its member's share of the plants, which comes after it acts
    shared_fee_per_kwh: Array  # the charges on as much of that as the member uses


class Contract(NamedTuple):
    tariff: Tariff
    schedule: Schedule
    price_level: Array  # by year
    sell_level: Array

    @classmethod
    def of(cls, contracts: Contracts, member: int) -> "Contract":
        levels = contracts.price_level, contracts.sell_level
        return cls(contracts.tariffs[member], contracts.schedules[member], *levels)

    @property
    def planning_period(self) -> Literal["day", "month", "year"] | None:
        """The period whose intervals are billed together; None if each stands alone."""
        tariff = self.tariff
        if tariff.net_metering and np.ptp(self.schedule.buy_per_kwh) > 0:
            # Netting at prices that vary needs many integer variables, and a programme
            # for more than a day does not finish.
            return "day"
        if tariff.net_metering == "year":
            return "year"
        has_peaks = any(charge.per_kw_peak for charge in tariff.billed_charges.values())
        has_cap = tariff.credit_cap is not None
        return (
            "month" if has_peaks or has_cap or tariff.net_metering == "month" else None
        )


class Planner:
    def __init__(
        self, name: str, table: DispatchTable, clock: Clock, contract: Contract | None
    ) -> None:
        self._name, self._table, self._clock = name, table, clock
        self._contract = contract
        period = contract.planning_period if contract else None
        horizon = table.horizon or period or "day"
        self._horizon_ends = np.flatnonzero(clock.closes(horizon)) + 1
        self._day_ends = np.flatnonzero(clock.closes("day")) + 1
        # Only a plan that holds a whole month can know whether its cap is reached.
        self._sees_cap = horizon != "day"
        # One day of the next period says nothing about that period's peak or cap.
        self._days_ahead = 0 if horizon == period else table.look_ahead_days
        self._plan: Plan | None = None
        self._first = 0  # the plan's first interval
        self._premise: Hashable = None
        # The charge that self-consumption would have left at the end of that plan.
        self._simple_kwh = 0.0
        self._kept_kwh = 0.0  # what `keep_charge` keeps
        self._peaks_kwh: dict[tuple[int, str], float] = {}
        self.warnings: frozenset[str] = frozenset()

    def follow(
        self,
        window: Window,
        cell: Cell,
        premise: Hashable,
        foresee: Callable[[Window], BatteryForecast],
    ) -> Plan:
        """The window's part of the plans. A change between steps makes a new plan."""
        premise = (premise, cell[1:])
        done = window.first - self._first
        expected_kwh = (
            self._plan.stored_kwh[done - 1] if self._plan and done else np.nan
        )
        if premise != self._premise or not abs(expected_kwh - cell.stored_kwh) < 1e-5:
            self._plan, self._premise = None, premise
            self._simple_kwh = self._kept_kwh = cell.stored_kwh

        parts, first, stop = [], window.first, window.first + len(window)
        while first < stop:
            if self._plan is None or first == self._first + len(self._plan.stored_kwh):
                if self._plan:
                    # From the plan and not the bank, so that no window changes it.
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
        self,
        first: int,
        year: int,
        cell: Cell,
        foresee: Callable[[Window], BatteryForecast],
    ) -> Plan:
        clock, start = self._clock, first % self._clock.timeline.intervals
        stop = int(self._horizon_ends[self._horizon_ends.searchsorted(start, "right")])
        span = slice(start, self._end_of_outlook(stop, first - start))
        ahead, length = (
            Window(first, span, clock.window(first, 1).month, year),
            stop - start,
        )
        outlook = foresee(ahead)
        simple_kwh = self_consumption(
            cell._replace(stored_kwh=self._simple_kwh), *outlook[:2]
        )
        self._simple_kwh = float(simple_kwh[length - 1])
        is_last = first + len(ahead) == clock.intervals
        least_kwh = np.zeros(len(ahead))
        least_kwh[length - 1] = self._kept_kwh * self._table.keep_charge
        unlimited, peaks = np.full(len(ahead), np.inf), dict(self._peaks(ahead))
        horizon = Horizon(
            *outlook[:5],
            unlimited,
            unlimited,
            peaks=[*peaks.values()],
            least_stored_kwh=least_kwh,
            allocated_kwh=outlook.allocated_kwh,
            shared_fee_per_kwh=outlook.shared_fee_per_kwh,
            final_kwh=None
            if is_last or not self._table.look_ahead_days
            else simple_kwh[-1],
        )
        if clock.settlement_steps > 1:
            period = np.arange(len(ahead)) // clock.settlement_steps
            horizon = replace(horizon, exchange_ratio=1.0, netting_period=period)
        if self._contract:
            horizon = self._under_contract(horizon, ahead, outlook.sold_anyway_kwh)
        plan, gap = cheapest_plan(cell, horizon, self._table)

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
        plan = Plan(*(part[:length] for part in plan))
        self._peaks_kwh = self._peaks_kwh | {
            key: plan.import_kwh[peak.during[:length]].max(initial=peak.reached_kwh)
            for key, peak in peaks.items()
        }
        return plan

    def _end_of_outlook(self, stop: int, year_start: int) -> int:
        """Return the row up to which a plan looks, which is within its year and run."""
        day = int(self._day_ends.searchsorted(stop)) + self._days_ahead
        end = self._day_ends[min(day, len(self._day_ends) - 1)]
        return int(min(end, self._clock.intervals - year_start))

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
        if tariff.credit_cap is not None and self._sees_cap:
            _, schedule, price_level, sell_level = self._contract
            credit, room = (
                np.broadcast_to(prices, self._clock.timeline.intervals)[ahead.rows]
                for prices in schedule.capped
            )
            month = self._month_of(ahead)
            cap = Cap(
                credit * sell_level[ahead.year],
                np.maximum(room, 0) * price_level[ahead.year],
                month - month[0],
            )
            horizon = replace(horizon, cap=cap)
        if tariff.net_metering:
            closes = self._clock.closes(tariff.net_metering)[ahead.rows]
            period = np.append(0, np.cumsum(closes[:-1]))
            horizon = replace(
                horizon, exchange_ratio=tariff.exchange_ratio, netting_period=period
            )
        return horizon

    def _month_of(self, ahead: Window) -> Integers:
        intervals = ahead.first + np.arange(len(ahead))
        return self._clock.months.start.searchsorted(intervals, "right") - 1

    def _peaks(self, ahead: Window) -> Iterator[tuple[tuple[int, str], Peak]]:
        """Each demand charge, for each month that the horizon touches."""
        if self._contract is None:
            return
        tariff, schedule, price_level, _ = self._contract
        periods = schedule.periods
        months, month_of = self._clock.months, self._month_of(ahead)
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
