"""Plans for one battery, made a horizon at a time and followed interval by interval.

Each plan looks past its horizon, and must end on the charge that self-consumption would
have reached by then. The next plan can always follow the rest of this one and then
self-consumption, so the whole run is never dearer than self-consumption.
"""

from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.config.schema.dispatch import DispatchTable
from commonwatt.config.schema.tariff import Tariff
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.billing.charges.base import BillingPeriod
from commonwatt.environment.billing.charges.planned import MeterVariables, PlannedMeter
from commonwatt.environment.billing.contracts import Contracts
from commonwatt.environment.billing.schedule import Schedule
from commonwatt.environment.clock import Clock, Window
from commonwatt.environment.dispatch.optimal import (
    Cell,
    Horizon,
    Plan,
    cheapest_plan,
    self_consumption,
)


class BatteryForecast(NamedTuple):
    """The energy and prices that one battery expects, before it acts."""

    surplus_kwh: Array
    deficit_kwh: Array
    buy_per_kwh: Array
    sell_per_kwh: Array
    is_gross: Mask
    sold_anyway_kwh: Array
    allocated_kwh: Array  # its member's share of the plants, which comes after it acts
    shared_fee_per_kwh: Array  # the charges on as much of that as the member uses


class Contract(NamedTuple):
    """The tariff and price levels of the meter that a battery plans for."""

    tariff: Tariff
    schedule: Schedule
    price_level: Array  # by year
    sell_level: Array

    @classmethod
    def of(cls, contracts: Contracts, member: int) -> "Contract":
        levels = contracts.price_level, contracts.sell_level
        return cls(contracts.tariffs[member], contracts.schedules[member], *levels)

    @property
    def planning_period(self) -> BillingPeriod | None:
        """The period whose intervals are billed together; None if each stands alone."""
        if self.tariff.net_metering and np.ptp(self.schedule.buy_per_kwh) > 0:
            # Netting at prices that vary needs many integer variables, and a programme
            # for more than a day does not finish.
            return "day"
        periods = {charge.planning_period for charge in self.schedule.charges}
        return "year" if "year" in periods else "month" if "month" in periods else None


class Planner:
    """The maker of one battery's plans, one horizon after another."""

    def __init__(
        self, name: str, table: DispatchTable, clock: Clock, contract: Contract | None
    ) -> None:
        self._name, self._table, self._clock = name, table, clock
        self._contract = contract
        period = contract.planning_period if contract else None
        horizon = table.horizon or period or "day"
        self._horizon_ends = np.flatnonzero(clock.closes(horizon)) + 1
        self._day_ends = np.flatnonzero(clock.closes("day")) + 1
        self._sees_whole_months = horizon != "day"
        # One day of the next period says nothing about that period's peak or cap.
        self._days_ahead = 0 if horizon == period else table.look_ahead_days
        self._plan: Plan | None = None
        self._first = 0  # the plan's first interval
        self._assumptions: Hashable = None
        # The charge that self-consumption would have left at the end of that plan.
        self._simple_kwh = 0.0
        self._kept_kwh = 0.0  # what `keep_charge` keeps
        # The imports that have been planned, from the start of a month on.
        self._import_kwh, self._import_first = np.zeros(0), 0
        self.warnings: frozenset[str] = frozenset()

    def follow(
        self,
        window: Window,
        cell: Cell,
        assumptions: Hashable,
        foresee: Callable[[Window], BatteryForecast],
    ) -> Plan:
        """Return the plan for a window, planning again if anything has changed."""
        assumptions = (assumptions, cell[1:])
        done = window.first - self._first
        expected_kwh = (
            self._plan.stored_kwh[done - 1] if self._plan and done else np.nan
        )
        if (
            assumptions != self._assumptions
            or not abs(expected_kwh - cell.stored_kwh) < 1e-5
        ):
            self._plan, self._assumptions = None, assumptions
            self._simple_kwh = self._kept_kwh = cell.stored_kwh

        parts, first, stop = [], window.first, window.first + len(window)
        while first < stop:
            if self._plan is None or first == self._first + len(self._plan.stored_kwh):
                if self._plan:
                    # This comes from the plan and not from the battery, so that it does
                    # not depend on the window length.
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
        span = slice(start, self._end_of_forecast(stop, first - start))
        ahead, length = (
            Window(first, span, clock.window(first, 1).month, year),
            stop - start,
        )
        forecast = foresee(ahead)
        simple_kwh = self_consumption(
            cell._replace(stored_kwh=self._simple_kwh), *forecast[:2]
        )
        self._simple_kwh = float(simple_kwh[length - 1])
        is_last = first + len(ahead) == clock.intervals
        least_kwh = np.zeros(len(ahead))
        least_kwh[length - 1] = self._kept_kwh * self._table.keep_charge
        earlier_kwh = self._imports_of_the_month(ahead)
        horizon = Horizon(
            *forecast[:5],
            *self._limits_kwh(forecast.sold_anyway_kwh),
            least_stored_kwh=least_kwh,
            allocated_kwh=forecast.allocated_kwh,
            shared_fee_per_kwh=forecast.shared_fee_per_kwh,
            final_kwh=None
            if is_last or not self._table.look_ahead_days
            else simple_kwh[-1],
        )
        add_costs = partial(self._add_costs, ahead, earlier_kwh)
        plan, gap = cheapest_plan(cell, horizon, self._table, add_costs)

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
        self._import_kwh = np.concatenate([earlier_kwh, plan.import_kwh])
        self._import_first = first - len(earlier_kwh)
        return plan

    def _end_of_forecast(self, stop: int, year_start: int) -> int:
        """Return the row up to which a plan looks, which is within its year and run."""
        day = int(self._day_ends.searchsorted(stop)) + self._days_ahead
        end = self._day_ends[min(day, len(self._day_ends) - 1)]
        return int(min(end, self._clock.intervals - year_start))

    def _imports_of_the_month(self, ahead: Window) -> Array:
        """Return the planned import in each interval of this month before `ahead`."""
        start = int(self._clock.months.start[ahead.month]) - self._import_first
        stop = ahead.first - self._import_first
        planned_kwh = self._import_kwh[start:stop]
        return np.pad(planned_kwh, (0, stop - start - len(planned_kwh)))

    def _limits_kwh(self, sold_anyway_kwh: Array) -> tuple[Array, Array]:
        """Return the most that the meter may import and export in each interval."""
        tariff = self._contract.tariff if self._contract else Tariff()
        import_kwh, export_kwh = (
            np.inf if kw is None else kw * self._clock.timeline.step_h
            for kw in (tariff.import_limit_kw, tariff.export_limit_kw)
        )
        return (
            np.full(len(sold_anyway_kwh), import_kwh),
            np.maximum(export_kwh - sold_anyway_kwh, 0),
        )

    def _add_costs(
        self, ahead: Window, earlier_import_kwh: Array, variables: MeterVariables
    ) -> None:
        """Let each charge of the contract add its cost to the plan."""
        contract, steps = self._contract, self._clock.settlement_steps
        # Net metering covers the settlement interval, so it must not be counted twice.
        if steps > 1 and not (contract and contract.tariff.net_metering):
            variables.add_netting(1.0, np.arange(len(ahead)) // steps)
        if contract:
            meter = PlannedMeter(
                variables,
                self._clock,
                ahead,
                contract.price_level[ahead.year],
                contract.sell_level[ahead.year],
                earlier_import_kwh,
                self._sees_whole_months,
            )
            for charge in contract.schedule.charges:
                charge.add_cost(meter)
