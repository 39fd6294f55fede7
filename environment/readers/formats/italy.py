"""Italy: e-distribuzione's meters, which have a row for each day."""

import numpy as np

from commonwatt.environment.readers.formats.day_rows import lengthened, slot_columns
from commonwatt.environment.readers.layout import Layout, ValueColumn
from commonwatt.environment.readers.numbers import are_blank
from commonwatt.environment.readers.sheet import Sheet
from commonwatt.environment.readers.table import TextTable
from commonwatt.environment.readers.time_columns import time_in

_ROME = ("Europe/Rome",)
_NO_DIRECTION = "this format does not say whether it holds import or export."


def e_distribuzione(sheet: Sheet) -> list[Layout]:
    """Read e-distribuzione's files, which have a row a day of quarter-hourly kWh."""
    if not (table := sheet.find("giorno", "00:00 ?- ?00:15")):
        return []
    slots = dict(sorted(slot_columns(table).items(), key=lambda slot: slot[1]))
    if len(slots) != 96:
        return []
    order, padding = _split_days(table, list(slots))
    long = lengthened(table.keeping(order), slots, "kWh").keeping(
        ~padding[order].ravel()
    )
    *_, quarter, value = range(len(long.names))
    time = time_in(long, long.named("giorno")[0], quarter)
    found = [ValueColumn("kWh", value)]
    return [Layout("e-distribuzione", long, time, found, _ROME, notes=(_NO_DIRECTION,))]


def _split_days(table: TextTable, slots: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return the order of the rows in time, and which of their cells are only padding.

    The day of a clock change may take two rows, padded with zeros: one up to 03:00 and
    one from 02:00.
    """
    blank = np.column_stack([are_blank(table.columns[c]) for c in slots])
    order, padding = np.arange(len(blank)), np.zeros_like(blank)
    days = table.cells("giorno").dictionary_encode().indices.to_numpy()
    for day in np.flatnonzero(np.bincount(days) == 2):
        rows = np.flatnonzero(days == day)
        for early, late in rows, rows[::-1]:
            if blank[early, 12:].all() and blank[late, :8].all():
                padding[early, 12:] = padding[late, :8] = True
                order[rows] = early, late
                break
    return order, padding
