"""Coefficients from some of the year's weeks, in millionths that sum to a million."""

import numpy as np

from commonwatt.environment.arrays import Integers, Mask, fraction
from commonwatt.environment.clock import Clock
from commonwatt.runs.analysis.coefficients.marginal_values import MarginalValues
from commonwatt.runs.analysis.coefficients.programme import best_shares
from commonwatt.runs.analysis.coefficients.slots import MILLION, SLOTS_A_MONTH, slots_of
from commonwatt.runs.analysis.rounding import whole_parts

FOLDS = 4


class Fitting:
    """The fitting of coefficients to chosen intervals.

    `months` consecutive months share their hourly coefficients. It is None for static
    coefficients.
    """

    def __init__(
        self, clock: Clock, marginal_values: MarginalValues, months: int | None
    ) -> None:
        self._values = marginal_values
        self.slot = slots_of(clock.timeline.times, hourly=months is not None)
        # Each slot copies the matching slot in the first month of its season.
        month, within = np.divmod(
            np.arange(12 * SLOTS_A_MONTH if months else 1), SLOTS_A_MONTH
        )
        self._leader = (month - month % (months or 1)) * SLOTS_A_MONTH + within
        self.slots = len(self._leader)

    def by_consumption(self, rows: Mask) -> Integers:
        """Return shares by load, and none for a household that is never a member."""
        load_kwh = self._values.load_kwh[rows].sum(axis=0, keepdims=True)
        return millionths(load_kwh * self._values.is_member.any(axis=0))

    def optimised(self, rows: Mask) -> Integers:
        marginal_values, leader = self._values, self._leader
        slot = leader[self.slot[marginal_values.interval]]
        shares = self.by_consumption(rows).repeat(len(leader), axis=0) / MILLION
        # Only a month's cap joins one slot to another, so each season stands alone.
        season = slot // SLOTS_A_MONTH
        for number in np.unique(season[rows]):
            own = rows & (season == number)
            shares = best_shares(marginal_values[own], slot[own], shares)
        return millionths(shares[leader])


def folds(clock: Clock) -> Integers | None:
    """Return each interval's fold, by whole weeks in turn, or None for a short run."""
    days = clock.timeline.times.tz_localize(None).normalize()
    week = np.asarray((days - days[0]).days) // 7
    return week % FOLDS if week[-1] >= FOLDS - 1 else None


def millionths(weights: np.ndarray) -> Integers:
    """Scale each row to whole millionths. A row of zeros is divided equally."""
    total = weights.sum(axis=1, keepdims=True)
    shares = fraction(weights, of=total, otherwise=1 / weights.shape[1])
    return whole_parts(shares * MILLION, MILLION)
