"""Time-of-use periods laid on a timeline."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from commonwatt.config.errors import InputError
from commonwatt.config.schema.tariff import DAYS, Period, day_numbers, span_minutes
from commonwatt.environment.arrays import Array, Integers, Mask
from commonwatt.environment.timeline import Timeline


class PeriodMix(NamedTuple):
    """How each interval's time divides among the periods.

    Most intervals lie in one period, and a boundary at 09:15 splits its hour. Few
    distinct mixes occur, so a meter needs only one register for each.
    """

    mix: Integers  # of each interval
    shares: Array  # mixes x periods; each row sums to 1


def period_mix(
    periods: Sequence[Period], holidays: Sequence[str], timeline: Timeline
) -> PeriodMix:
    if not periods:
        return PeriodMix(np.zeros(timeline.intervals, dtype=np.int64), np.ones((1, 1)))
    names = list(dict.fromkeys(period.name for period in periods))
    pieces = _pieces(periods, timeline)
    calendar = _Calendar(pieces, holidays)

    period_of = np.full(pieces.intervals, -1)
    for period in reversed(periods):
        period_of[calendar.fits(period)] = names.index(period.name)
    if period_of.min() < 0:
        moment = pieces.times[period_of.argmin()]
        raise InputError(
            f"leave {moment:%A %Y-%m-%d %H:%M} in no period",
            'End the list with one that has only a name, as { name = "off_peak" }.',
            place="periods",
        )

    by_interval = period_of.reshape(timeline.intervals, -1)
    counts = np.stack([(by_interval == p).sum(axis=1) for p in range(len(names))], 1)
    mixes, mix = np.unique(counts, axis=0, return_inverse=True)
    return PeriodMix(mix.reshape(-1), mixes / by_interval.shape[1])


def _pieces(periods: Sequence[Period], timeline: Timeline) -> Timeline:
    """The timeline in steps so short that no boundary falls inside one."""
    boundaries = [m for p in periods for span in p.hours for m in span_minutes(span)]
    minutes = math.gcd(timeline.step_minutes, timeline.start.minute, 30, *boundaries)
    count = timeline.intervals * timeline.step_minutes // minutes
    return Timeline(timeline.start_s, timeline.zone, minutes, count)


class _Calendar:
    """What a period can ask of each moment."""

    def __init__(self, timeline: Timeline, holidays: Sequence[str]) -> None:
        wall = timeline.times.tz_localize(None)
        self.minute = np.asarray(60 * wall.hour + wall.minute)
        self.month = np.asarray(wall.month)
        self.day = np.where(
            _is_holiday(wall, holidays), DAYS.index("holiday"), wall.day_of_week
        )
        offset_s = wall.as_unit("s").asi8 - timeline.edges_s[:-1]
        self.is_summer = offset_s > _winter_offset_s(
            timeline.zone, np.asarray(wall.year)
        )

    def fits(self, period: Period) -> Mask:
        fits = np.full(len(self.minute), not period.hours)
        for start, end in map(span_minutes, period.hours):
            after, before = self.minute >= start, self.minute < end
            fits |= after & before if start < end else after | before
        if period.days:
            fits &= np.isin(self.day, [n for d in period.days for n in day_numbers(d)])
        if period.months:
            fits &= np.isin(self.month, period.months)
        if period.season:
            fits &= self.is_summer == (period.season == "summer")
        return fits


def _is_holiday(wall: pd.DatetimeIndex, holidays: Sequence[str]) -> Mask:
    yearly = np.asarray(100 * wall.month + wall.day)
    dated = 10_000 * np.asarray(wall.year) + yearly
    codes = [int(holiday.replace("-", "")) for holiday in holidays]
    return np.isin(yearly, codes) | np.isin(dated, codes)


def keeps_summer_time(timeline: Timeline) -> bool:
    return len(set(_offsets_s(timeline.zone, timeline.start.year))) > 1


def _winter_offset_s(zone: str, years: Integers) -> Array:
    # Not `dst()`: Ireland's law calls its summer time standard, and winter negative.
    span = range(years[0], years[-1] + 1)
    return np.array([min(_offsets_s(zone, year)) for year in span])[years - years[0]]


def _offsets_s(zone: str, year: int) -> list[float]:
    """From UTC, in January and in July."""
    days = (datetime(year, month, 1, tzinfo=ZoneInfo(zone)) for month in (1, 7))
    return [(day.utcoffset() or timedelta()).total_seconds() for day in days]
