"""Portugal: E-REDES meters, the standard BTN profiles, and REN's market prices."""

import re
from dataclasses import replace

import pyarrow.compute as pc

from commonwatt.environment.readers.layout import (
    CENTRAL_EUROPE,
    Layout,
    Role,
    ValueColumn,
)
from commonwatt.environment.readers.numbers import are_blank, holds_numbers
from commonwatt.environment.readers.sheet import Sheet
from commonwatt.environment.readers.stamps import CLOCK, DATED
from commonwatt.environment.readers.table import folded, matches, mostly
from commonwatt.environment.readers.time_columns import time_in

_LISBON = ("Europe/Lisbon",)
# Of two columns for one direction, the first that holds readings is used.
_E_REDES: dict[Role, list[str]] = {
    "import": ["consumo registado.*", "consumo medido.*", "dados de consumo.*"],
    "export": ["injec?cao registada.*", "injec?cao na rede.*", "dados de producao.*"],
}
_COUNTRIES = {"Portugal": "portugal.*", "Spain": "(spain|espanha).*"}


def e_redes(sheet: Sheet) -> list[Layout]:
    """Read E-REDES's files of mean kW, stamped at the end of each quarter-hour."""
    any_of = "|".join(name for names in _E_REDES.values() for name in names)
    if not (table := sheet.find(any_of, "data", "hora")):
        return []
    for column, state in zip(table.named(any_of), table.named("estado"), strict=False):
        # A zero in the state "-" is no reading.
        values = table.columns[column]
        if abs(state - column) == 1:
            unread = matches(table.columns[state], "-") & are_blank(values)
            table = table.with_column(column, pc.if_else(unread, "", values))
    found, notes = [], []
    for role, patterns in _E_REDES.items():
        columns = [c for pattern in patterns for c in table.named(pattern)]
        read = [c for c in columns if holds_numbers(table.columns[c])]
        read = [c for c in read if "reativa" not in folded(table.names[c])]
        found += [ValueColumn(table.names[c], c, role, "kW", role) for c in read[:1]]
        found += [
            ValueColumn(table.names[c], c, role, "kW", spare=True) for c in read[1:]
        ]
        if read[1:]:
            used, other = (table.names[c] for c in read[:2])
            notes.append(f'"{used}" is the {role}. The key column can pick "{other}".')
    time = replace(
        time_in(table, table.named("data")[0], table.named("hora")[0]), side="end"
    )
    return (
        [Layout("e-redes", table, time, found, _LISBON, notes=tuple(notes))]
        if found
        else []
    )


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


def ren(sheet: Sheet) -> list[Layout]:
    """Read REN's prices by period of the Spanish market day. Its "€/MW" is EUR/MWh."""
    day, period = "dat[ae]", "hora|hour|periodo?"
    if not (table := sheet.find("|".join(_COUNTRIES.values()), day, period)):
        return []
    if re.search(r"\b[mg]wh?\b", folded(table.title)) and not re.search(
        r"/ ?mw", folded(table.title)
    ):
        return []  # REN's tables of energy look the same
    found = [
        ValueColumn(name, column, "price", "EUR/MWh")
        for name, pattern in _COUNTRIES.items()
        for column in table.named(pattern)
    ]
    time = time_in(table, table.named(day)[0], table.named(period)[0])
    return [Layout("ren", table, time, found, CENTRAL_EUROPE)]
