"""From the wall clock to true time, across the days of 23 and 25 hours."""

from collections import defaultdict
from datetime import datetime, timedelta, tzinfo

import numpy as np

from commonwatt.environment.arrays import Integers
from commonwatt.environment.series.stamps import DAY_S, Stamps
from commonwatt.environment.series.table import Table


def true_times_s(table: Table, stamps: Stamps, zone: tzinfo) -> Integers:
    """Each row's stamp in seconds since 1970, UTC. Those with no offset are in zone."""
    wall_s, offset_s = stamps.wall_s, stamps.offset_s.copy()
    rows = np.flatnonzero(np.isnan(offset_s))
    if wall_s[0] > wall_s[-1]:
        rows = rows[::-1]
    days, which = np.unique(wall_s[rows] // DAY_S, return_inverse=True)
    opens_s = np.array([_offset_s(day * DAY_S, zone) for day in days])
    closes_s = np.array([_offset_s((day + 1) * DAY_S, zone, fold=1) for day in days])
    offset_s[rows] = opens_s[which]

    shown_twice = defaultdict(list)
    for row in rows[(opens_s != closes_s)[which]]:
        before_s, after_s = (_offset_s(wall_s[row], zone, fold) for fold in (0, 1))
        offset_s[row] = before_s
        if before_s > after_s:
            shown_twice[wall_s[row]].append(row)
        elif before_s < after_s:
            # Refused even outside the run, since it puts every stamp in doubt.
            raise table.error(
                row,
                f"has {_wall(wall_s[row]):%Y-%m-%d %H:%M}, which does not exist in "
                f"{zone}, because the clocks go forward then",
                'If the file\'s clock never changes, write zone = "UTC", or a fixed '
                'zone such as "Etc/GMT-1" (one hour ahead of UTC). If stamps close '
                "their intervals, write this one as the clock showed after the change.",
            )
    for stamp_s, (first, *others) in shown_twice.items():
        # A copy of the first row is the second hour only if no other row can be.
        different = [row for row in others if table.row(row) != table.row(first)]
        offset_s[different or others] = _offset_s(stamp_s, zone, fold=1)
    return wall_s - offset_s.astype(np.int64)


def _wall(wall_s: int) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=int(wall_s))


def _offset_s(wall_s: int, zone: tzinfo, fold: int = 0) -> float:
    offset = zone.utcoffset(_wall(wall_s).replace(fold=fold))
    return offset.total_seconds() if offset else 0.0
