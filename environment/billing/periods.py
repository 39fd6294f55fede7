"""The time-of-use periods that each interval of a timeline belongs to."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from commonwatt.config.errors import InputError
from commonwatt.config.schema.tariff import (
    DAYS,
    Period,
    Tariff,
    day_numbers,
    period_names,
    public_holidays,
    span_minutes,
)
from commonwatt.environment.arrays import Array, Integers, Mask
from commonwatt.environment.timeline import Timeline


@dataclass(frozen=True, eq=False)
class PeriodMix:
    """How each interval's time divides among the periods.

    Most intervals lie in one period, and a boundary at 09:15 splits its hour. Few
    distinct mixes occur, so a meter needs only one register for each.
    """

    mix: Integers  # of each interval
    count: int
    # For the supplier's periods and for the network's: each one's share of each mix.
    shares: tuple[dict[str, Array], dict[str, Array]]

    def named(
        self, prices: Mapping[str, Any], *, network: bool
    ) -> dict[str, Array] | None:
        """Return the shares of the set of periods that these prices name, or None.

        If both sets fit, `network` says whether the network's is preferred.
        """
        sets = self.shares[::-1] if network else self.shares
        return next((own for own in sets if own.keys() == prices.keys()), None)

    def touching(self, names: Sequence[str]) -> Mask:
        """Return which mixes have time in these periods, or all if none is named."""
        shares = self.shares[0] | self.shares[1]
        return np.sum([shares[name] for name in names] or [np.ones(self.count)], 0) > 0


def period_mix(tariff: Tariff, timeline: Timeline) -> PeriodMix:
    sets = {key: getattr(tariff, key) for key in ("periods", "network_periods")}
    columns = [
        _shares(own, key, tariff.holidays, timeline) for key, own in sets.items()
    ]
    if not any(columns):
        return PeriodMix(np.zeros(timeline.intervals, dtype=np.int64), 1, ({}, {}))
    table = pd.DataFrame(
        np.column_stack([share for own in columns for share in own.values()])
    )
    mix = table.groupby(list(table.columns)).ngroup().to_numpy()
    _, first = np.unique(mix, return_index=True)
    own, network = (
        {name: share[first] for name, share in own.items()} for own in columns
    )
    return PeriodMix(mix, len(first), (own, network))


def _shares(
    periods: Sequence[Period], key: str, holidays: Sequence[str], timeline: Timeline
) -> dict[str, Array]:
    """Return each period's share of each interval."""
    if not periods:
        return {}
    names = period_names(periods)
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
            place=key,
        )

    by_interval = period_of.reshape(timeline.intervals, -1)
    return {name: (by_interval == p).mean(axis=1) for p, name in enumerate(names)}


def _pieces(periods: Sequence[Period], timeline: Timeline) -> Timeline:
    """Return the timeline in steps so short that no boundary falls inside one."""
    boundaries = [m for p in periods for span in p.hours for m in span_minutes(span)]
    minutes = math.gcd(timeline.step_minutes, timeline.start.minute, 30, *boundaries)
    count = timeline.intervals * timeline.step_minutes // minutes
    return Timeline(timeline.start_s, timeline.zone, minutes, count)


class _Calendar:
    """The time of day, kind of day, month and season of each interval."""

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
    years = range(wall[0].year, wall[-1].year + 1)
    days = [day for day in holidays if not day[0].isalpha()]
    for calendar in set(holidays).difference(days):
        days += [day.isoformat() for day in public_holidays(calendar, years)]
    codes = [int(day.replace("-", "")) for day in days]
    return np.isin(yearly, codes) | np.isin(dated, codes)


def keeps_summer_time(timeline: Timeline) -> bool:
    return len(set(_offsets_s(timeline.zone, timeline.start.year))) > 1


def _winter_offset_s(zone: str, years: Integers) -> Array:
    # `dst()` is not used, because Ireland calls its summer time standard and has a
    # negative shift in winter.
    span = range(years[0], years[-1] + 1)
    return np.array([min(_offsets_s(zone, year)) for year in span])[years - years[0]]


def _offsets_s(zone: str, year: int) -> list[float]:
    """Return the zone's offsets from UTC in January and in July, in seconds."""
    days = (datetime(year, month, 1, tzinfo=ZoneInfo(zone)) for month in (1, 7))
    return [(day.utcoffset() or timedelta()).total_seconds() for day in days]
