"""When each row of a table is: its stamps, zone and intervals put together."""

import re
from dataclasses import dataclass
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.series.clock_changes import true_times_s
from commonwatt.environment.series.intervals import Intervals, find_intervals
from commonwatt.environment.series.stamps import DAY_S, DateOrder, Stamps, read_stamps
from commonwatt.environment.series.table import Table, matches, quoted
from commonwatt.environment.series.time_columns import Side, TimeColumn

_ZONE_NAME = r"\b(UTC|GMT|BST|[CEW]ES?T|MES?Z|[ECMP][SD]T|(Europe|America)/\w+)\b"


@dataclass(frozen=True)
class Timing:
    table: Table  # without the rows that have no time
    intervals: Intervals
    hint: str  # what to try if the file falls just short of a timeline
    notes: list[str]


def read_timing(
    table: Table, time: TimeColumn, *, zone: str, stamp: Side, dates: DateOrder | None
) -> Timing:
    notes = []
    # Subtotals, footers and repeated headers. Had one been a reading, it leaves a gap.
    timed = matches(time.cells, r"(?s)(\d|[a-z]{3,9}\.? \d\d?,? \d{4}).*")
    if (skipped := np.flatnonzero(~timed)).size:
        text = quoted(" ".join(table.row(skipped[0])))
        more = f", like {skipped.size - 1} more" if skipped.size > 1 else ""
        notes.append(f"{table.place(skipped[0])}, {text}, has no time{more}: skipped.")
        if not timed.any():
            raise table.error(0, "has no date", "Give every row a date and a time.")
        table = table.keeping(timed)
    stamps = read_stamps(table, time.cells.filter(timed), dates)
    notes += stamps.notes

    if np.isnan(stamps.offset_s).any():
        if time.zone and zone != str(time.zone):
            notes.append(f"times are read in {time.zone}, as the header says.")
        named = re.search(_ZONE_NAME, f"{time.header} {table.title}")
        if not time.zone and named and named[0] != zone:
            notes.append(
                f"times are read in {zone}, though the file mentions {named[0]}. "
                "The key zone changes that."
            )
    times_s = true_times_s(table, stamps, time.zone or _zone(zone, table))

    side = stamp
    if time.side == "end" and stamp == "start":
        side = "end"
        notes.append(f'stamps are taken as ends, as "{time.header}" says.')
    elif time.side == "start" and stamp == "end":
        if time.has_end_column:
            side = "start"
        else:
            notes.append(f'"{time.header}" is taken as ends, as the key stamp says.')
    intervals = find_intervals(table, times_s, side)

    hint = ""
    if side == "start" and time.side is None and _look_like_ends(stamps):
        hint = 'The stamps look like the ends of intervals: if so, write stamp = "end".'
        notes.append(f"each stamp is taken as its interval's start. {hint}")
    return Timing(table, intervals, hint, notes)


def _zone(name: str, table: Table) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f'cannot be read in "{name}", which is not a time zone',
            'Set zone to a name such as "Europe/Lisbon" or "UTC".',
            table.path,
        ) from None


def _look_like_ends(stamps: Stamps) -> bool:
    """Whole days stamped at their ends run from one step past midnight to midnight."""
    wall_s = np.unique(stamps.wall_s)
    if len(wall_s) < 2:
        return False
    return bool(wall_s[0] % DAY_S == wall_s[1] - wall_s[0] and wall_s[-1] % DAY_S == 0)
