"""The interval that each row stands for, and the gaps and clashes between rows."""

from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.compute as pc

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Integers, Mask
from commonwatt.environment.series.stamps import DAY_S
from commonwatt.environment.series.table import Table, quoted
from commonwatt.environment.series.time_columns import Side
from commonwatt.environment.timeline import Timeline


@dataclass(frozen=True)
class Intervals:
    """Stretches of time, end to end. A gap is a stretch too, whose row is -1."""

    edges_s: Integers
    rows: Integers
    rivals: Integers  # another row with the same stamp and other content, or -1

    def needed_by(self, timeline: Timeline, table: Table, hint: str) -> "Intervals":
        """The part that the timeline overlaps, which must be whole and sound."""
        start_s, end_s = timeline.edges_s[[0, -1]]
        if self.edges_s[0] > start_s or self.edges_s[-1] < end_s:
            raise InputError(
                f"covers {_span(self.edges_s, timeline)}, but the scenario needs "
                f"{_span(timeline.edges_s, timeline)} (times in {timeline.zone})",
                f"Fit [time] to the file, or give a longer file. {hint}".strip(),
                table.path,
            )
        first = np.searchsorted(self.edges_s, start_s, side="right") - 1
        last = np.searchsorted(self.edges_s, end_s, side="left")
        for at in first + np.flatnonzero(self.rivals[first:last] >= 0)[:1]:
            raise _clash_error(table, self.rows[at], self.rivals[at])
        for at in first + np.flatnonzero(self.rows[first:last] < 0)[:1]:
            raise table.error(
                self.rows[at + 1],
                f"follows a gap: no row covers "
                f"{_span(self.edges_s[at : at + 2], timeline)}",
                "Add the missing rows, or choose a [time] without the gap. "
                "If the clocks go back then, check the key zone.",
            )
        part = slice(first, last)
        edges_s = self.edges_s[first : last + 1]
        return Intervals(edges_s, self.rows[part], self.rivals[part])


def find_intervals(table: Table, times_s: Integers, side: Side) -> Intervals:
    """Put the rows in order. Each lasts from its stamp to the next, but for gaps."""
    stamps_s, rows, which = np.unique(times_s, return_index=True, return_inverse=True)
    rivals = np.full(len(rows), -1)
    repeats = np.flatnonzero(rows[which] != np.arange(len(times_s)))
    for cells in table.columns if repeats.size else []:
        same = pc.equal(cells.take(repeats), cells.take(rows[which[repeats]]))
        clashing = repeats[~same.to_numpy(zero_copy_only=False)][::-1]
        rivals[which[clashing]] = clashing
    if len(rows) == 1 and rivals[0] >= 0:
        raise _clash_error(table, rows[0], rivals[0])
    if len(rows) == 1:
        raise table.error(
            rows[0],
            "is the only row with a time, so the length of its interval is unknown",
            "Give at least two rows.",
        )

    spacing_s = np.diff(stamps_s)
    # A day is one step, whether it has 23, 24 or 25 hours.
    nominal_s = np.where(abs(spacing_s - DAY_S) == 3600, DAY_S, spacing_s)
    gaps = _find_gaps(nominal_s)
    if side == "start":
        starts_s = stamps_s
        ends_s = stamps_s + _lengths_s(spacing_s, nominal_s, gaps)
    else:
        backwards_s = _lengths_s(spacing_s[::-1], nominal_s[::-1], gaps[::-1])
        starts_s = stamps_s - backwards_s[::-1]
        ends_s = stamps_s
    holes = np.flatnonzero(ends_s[:-1] < starts_s[1:]) + 1
    edges_s = np.r_[np.insert(starts_s, holes, ends_s[holes - 1]), ends_s[-1]]
    return Intervals(edges_s, np.insert(rows, holes, -1), np.insert(rivals, holes, -1))


def _lengths_s(spacing_s: Integers, nominal_s: Integers, gaps: Mask) -> Integers:
    """Each row's length, up to the next. Before a gap or the end, the last step's."""
    sound = np.flatnonzero(~gaps)
    before = np.searchsorted(sound, np.arange(len(gaps) + 1), side="right") - 1
    lengths_s = nominal_s[sound[before.clip(min=0)]]
    lengths_s[:-1] = np.where(gaps, np.minimum(lengths_s[:-1], spacing_s), spacing_s)
    return lengths_s


def _find_gaps(nominal_s: Integers) -> Mask:
    """Which spacings are missing rows, and not a change of step.

    A longer step must come twice running. If the file then returns to the step it
    had, the longer one must also have lasted a day.
    """
    firsts = np.flatnonzero(np.diff(nominal_s, prepend=0))
    steps_s, counts = nominal_s[firsts], np.diff(firsts, append=len(nominal_s))
    before_s, after_s = np.r_[0, steps_s[:-1]], np.r_[steps_s[1:], 0]
    interlude = (before_s == after_s) & (before_s > 0) & (before_s < steps_s)
    doubtful = (counts < 2) | (interlude & (counts * steps_s < DAY_S))
    return np.repeat(doubtful & (steps_s > steps_s.min()), counts)


def _clash_error(table: Table, row: int, rival: int) -> InputError:
    pairs = zip(table.row(row), table.row(rival), strict=True)
    column, cell = next((c, a) for c, (a, b) in enumerate(pairs) if a != b)
    return table.cell_error(
        rival,
        column,
        f"but {table.place(row)} has {quoted(cell)} for the same time",
        "Keep one row for each time, with a date and a clock time such as "
        "2023-06-15 14:30, and a column for each series. "
        "If the clocks go back then, check the key zone.",
    )


def _span(edges_s: Integers, timeline: Timeline) -> str:
    zone = ZoneInfo(timeline.zone)
    start, end = (datetime.fromtimestamp(int(s), zone) for s in edges_s[[0, -1]])
    offset = "" if start.utcoffset() == end.utcoffset() else "%z"
    return f"{start:%Y-%m-%d %H:%M{offset}} to {end:%Y-%m-%d %H:%M{offset}}"
