"""Portugal: the standard BTN profiles, under a header of up to four rows."""

import re
from dataclasses import replace

import pyarrow.compute as pc

from commonwatt.environment.readers.layout import (
    Layout,
    ValueColumn,
)
from commonwatt.environment.readers.sheet import Sheet
from commonwatt.environment.readers.stamps import CLOCK, DATED
from commonwatt.environment.readers.table import mostly
from commonwatt.environment.readers.time_columns import time_in

_LISBON = ("Europe/Lisbon",)


def btn_profiles(sheet: Sheet) -> list[Layout]:
    """Read the BTN profiles, which give quarter-hourly kWh for a year of 1,000 kWh."""
    header = sheet.row_with("btn ?a", "btn ?b", "btn ?c")
    if header is None:
        return []
    dated = re.compile(DATED, re.IGNORECASE).fullmatch
    rows = enumerate(sheet.head)
    first = next((at for at, row in rows if at > header and any(map(dated, row))), None)
    if first is None:
        return []
    names = sheet.head[header] + [""] * len(sheet.head[first])
    names = [names[c] or f"column {c + 1}" for c in range(len(sheet.head[first]))]
    table = sheet.below(first - 1, names)
    dates, clocks = (
        [c for c, cells in enumerate(table.columns) if mostly(cells, pattern)]
        for pattern in (DATED, CLOCK)
    )
    if not dates or not clocks:
        return []
    # October's repeated hour may be marked, as in 01:15a. The row order already shows
    # it.
    unmarked = pc.replace_substring_regex(table.columns[clocks[0]], "[aA]$", "")
    table = table.with_column(clocks[0], unmarked)
    found = [
        ValueColumn(table.names[c], c, "load", "kWh", per_year=1000)
        for c in table.named("btn ?[abc]|ip")
    ]
    time = replace(time_in(table, dates[0], clocks[0]), side="end")
    return [Layout("btn", table, time, found, _LISBON)]
