"""Austria: Netz NÖ. Wiener Netze's files are ordinary tables."""

from dataclasses import replace

from commonwatt.environment.readers.layout import Layout, ValueColumn, channels
from commonwatt.environment.readers.sheet import Sheet
from commonwatt.environment.readers.time_columns import time_in


def netz_noe(sheet: Sheet) -> list[Layout]:
    """Read Netz NÖ's files, whose stamps mark the end of each interval.

    A community member's further columns are parts of the first.
    """
    if not (table := sheet.find("messzeitpunkt")):
        return []
    stamp = table.named("messzeitpunkt")[0]
    found = channels(
        table,
        "kWh",
        {"import": "(gemessener )?verbrauch.*", "export": "(gemessene )?einspeisung.*"},
    )
    taken = {channel.column for channel in found}
    parts = [
        ValueColumn(table.names[column], column, spare=True)
        for column in table.named(r".*\(kwh\)")
        if column not in taken
    ]
    time = replace(time_in(table, stamp), side="end")
    return (
        [Layout("netz-noe", table, time, found + parts, ("Europe/Vienna",))]
        if found
        else []
    )
