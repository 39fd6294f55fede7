"""Which columns tell the time, and what their headers say about it."""

import re
from dataclasses import dataclass, replace
from datetime import timedelta, timezone
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc

from commonwatt.environment.series.stamps import CLOCK, DATED
from commonwatt.environment.series.table import Table, matches

Side = Literal["start", "end"]

_SIDES: dict[Side, str] = {
    "start": "start|starting|begin|beginning|from|von|beginn|van|d[eé]but|in[ií][cz]io",
    "end": "end|ending|until|to|bis|ende|tot|fin|fim|fine",
}
_TIME_NAME = r"\b(date|datetime|time|timestamp|datum|fecha)\b"
_SAMPLE_ROWS = 50


@dataclass(frozen=True)
class TimeColumn:
    """A column of stamps, or a column of dates joined to one of clock times."""

    cells: pa.Array
    header: str
    side: Side | None  # the end of its interval that a stamp marks, if that is said
    has_end_column: bool = False

    @property
    def zone(self) -> timezone | None:
        """UTC, or a fixed offset from it, if the header names one."""
        said = re.search(
            r"(?<![a-z])(?:utc|gmt)(?![a-z]|/bst)\s*(?:([-+])\s*([01]?\d):?(\d\d)?)?",
            self.header.casefold(),
        )
        if not said:
            return None
        offset = timedelta(hours=int(said[2] or 0), minutes=int(said[3] or 0))
        return timezone(-offset if said[1] == "-" else offset)


def find_time_column(table: Table) -> TimeColumn | None:
    dated = _columns_of(table, DATED)
    clocks = _columns_of(table, CLOCK)
    if not dated:
        _check_no_time_is_meant(table, clocks)
        return None
    found = [_time_column(table, c) for c in dated if _has_clock(table.columns[c])]
    dates = [c for c in dated if not _has_clock(table.columns[c])]
    for clock in clocks if dates else []:
        date = max((c for c in dates if c < clock), default=dates[0])
        found.append(_time_column(table, date, clock))
    found = found or [_time_column(table, c) for c in dates]
    if len(found) == 1:
        return found[0]
    # Exports repeat their own period on every row, which tells no row's time.
    found = [time for time in found if len(time.cells.unique()) > 1] or found
    best = min(found, key=lambda time: (time.side == "end", time.zone is None))
    if best.side != "end" and any(time.side == "end" for time in found):
        return replace(best, side="start", has_end_column=True)
    return best


def _columns_of(table: Table, pattern: str) -> list[int]:
    return [
        column
        for column, cells in enumerate(table.columns)
        if matches(cells[:_SAMPLE_ROWS], pattern).mean() >= 0.5
    ]


def _has_clock(cells: pa.Array) -> bool:
    # Spreadsheets may write a mere date with midnight after it.
    sample = cells[:_SAMPLE_ROWS]
    timed = matches(sample, r".*\d[\sT,_]+\d\d?([:h.]\d\d.*|\s*[ap]m)")
    return bool((timed & ~matches(sample, r".*\D0?0:00(:00)?(\.0+)?")).any())


def _time_column(table: Table, *columns: int) -> TimeColumn:
    cells = pc.binary_join_element_wise(*(table.columns[c] for c in columns), " ")
    if len(columns) == 2:
        cells = pc.replace_substring(cells, " 00:00:00 ", " ")
    header = " ".join(table.names[c] for c in columns)
    words = _words(header)
    sides = [s for s, names in _SIDES.items() if re.search(rf"\b({names})\b", words)]
    return TimeColumn(cells, header, sides[0] if len(sides) == 1 else None)


def _words(header: str) -> str:
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", header).casefold()


def _check_no_time_is_meant(table: Table, clocks: list[int]) -> None:
    """Times that were not understood must not pass for a table without any."""
    named = [c for c, n in enumerate(table.names) if re.search(_TIME_NAME, _words(n))]
    if meant := named or clocks:
        raise table.cell_error(
            0,
            meant[0],
            "which is not a date and time",
            "Write times as 2023-06-15 14:30, or remove the column if the rows are "
            "the scenario's intervals in order.",
        )
