"""Conversion between local time and UTC, including days of 23 and 25 hours."""

from collections import defaultdict
from collections.abc import Callable
from datetime import datetime, timedelta, tzinfo

import numpy as np

from commonwatt.environment.arrays import Integers, Mask
from commonwatt.environment.readers.stamps import DAY_S, Stamps
from commonwatt.environment.readers.table import TextTable


def to_true_s(wall_s: Integers, zone: tzinfo, fold: int = 0) -> Integers:
    """Convert local times to UTC.

    Near a clock change, a `fold` of 0 takes the earlier offset, and 1 the later.
    """
    return wall_s - _offsets_s(
        wall_s, lambda s: zone.utcoffset(as_datetime(s).replace(fold=fold))
    )


def to_wall_s(true_s: Integers, zone: tzinfo) -> Integers:
    return true_s + _offsets_s(
        true_s, lambda s: zone.fromutc(as_datetime(s).replace(tzinfo=zone)).utcoffset()
    )


def is_night(true_s: Integers, zone: tzinfo) -> Mask:
    """Return which times are from 23:00 to 03:00, when no PV works."""
    hour = to_wall_s(true_s, zone) // 3600 % 24
    return (hour >= 23) | (hour < 3)


def as_datetime(seconds: int) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=int(seconds))


def is_near_autumn_change(time_s: int) -> bool:
    """Return whether this may be Europe's repeated hour, read in the wrong zone."""
    near = as_datetime(time_s + 3600)
    is_last_sunday = near.month == 10 and near.day > 24 and near.weekday() == 6
    return is_last_sunday and near.hour < 5


def _offsets_s(
    times_s: Integers, offset: Callable[[int], timedelta | None]
) -> Integers:
    """Return each time's offset from UTC, looking up single times only on changing
    days.
    """

    def ask(seconds: Integers) -> Integers:
        found = [(offset(s) or timedelta()).total_seconds() for s in seconds.tolist()]
        return np.array(found, dtype=np.int64)

    days, which = np.unique(times_s // DAY_S, return_inverse=True)
    opens_s, closes_s = ask(days * DAY_S), ask((days + 1) * DAY_S - 1)
    offsets_s, changing = opens_s[which], (opens_s != closes_s)[which]
    offsets_s[changing] = ask(times_s[changing])
    return offsets_s


def true_times_s(
    table: TextTable, stamps: Stamps, zone: tzinfo, *, ends: bool, winter: Mask | None
) -> tuple[Integers, Mask]:
    """Return each row's time in UTC, and which rows have a time that the clocks
    skip.
    """
    wall_s = stamps.wall_s
    local = np.isnan(stamps.offset_s)
    times_s = wall_s - np.nan_to_num(stamps.offset_s).astype(np.int64)
    skipped = np.zeros(len(wall_s), dtype=bool)
    rows = np.flatnonzero(local)
    if np.sign(np.diff(wall_s)).sum() < 0:
        rows = rows[::-1]
    before_s, after_s = (to_true_s(wall_s[rows], zone, fold) for fold in (0, 1))
    times_s[rows] = before_s

    days = wall_s[rows] // DAY_S
    for day in np.unique(days[before_s != after_s]):
        its = rows[days == day]
        # An end that falls on the change may be written by the clock before it.
        ways = [
            _changing_day(table, its, wall_s[its], early_s, zone, winter)
            for early_s in ([0, 1] if ends else [0])
        ]
        times_s[its], skipped[its] = max(
            ways, key=lambda way: len(set(way[0][~way[1]]))
        )
    return times_s, skipped


def _changing_day(
    table: TextTable,
    rows: Integers,
    wall_s: Integers,
    early_s: int,
    zone: tzinfo,
    winter: Mask | None,
) -> tuple[Integers, Mask]:
    before_s, after_s = (to_true_s(wall_s - early_s, zone, f) + early_s for f in (0, 1))
    times_s = before_s.copy()
    shown_twice = defaultdict(list)
    for at in np.flatnonzero(before_s < after_s):
        shown_twice[wall_s[at]].append(at)
    for first, *others in shown_twice.values():
        # A copy of the first row is the second hour only if no other row can be.
        row = table.row(rows[first])
        second = [at for at in others if table.row(rows[at]) != row] or others
        if winter is not None:
            flagged = [at for at in (first, *others) if winter[rows[at]]]
            second = flagged if 0 < len(flagged) <= max(len(others), 1) else second
        times_s[second] = after_s[second]
    return times_s, before_s > after_s
