"""Belgium: Fluvius, with a row for each interval and register."""

from dataclasses import replace
from typing import Final

import pyarrow.compute as pc

from commonwatt.config.errors import InputError
from commonwatt.environment.readers.layout import Layout, ValueColumn
from commonwatt.environment.readers.roles import roles_of
from commonwatt.environment.readers.sheet import Sheet
from commonwatt.environment.readers.table import matches, quoted
from commonwatt.environment.readers.time_columns import find_time_column, time_in

_UNUSED = "empty volumes whose status says that nothing was used are read as 0."


def fluvius(sheet: Sheet) -> list[Layout]:
    if not (table := sheet.find(r"(code )?ean\b.*", "regist(er|re)", "volume")):
        return []
    units = table.cells("unit|unite|eenheid|einheit")
    if matches(units, "m[3³]").any():
        raise InputError("is a gas meter's file", "Download the one for electricity.")
    table = table.keeping(~matches(units, "k?varh"))  # reactive energy
    unit: Final = "Wh" if matches(units, "wh").any() else "kWh"
    volume = table.named("volume")[0]
    unused = matches(table.columns[volume], "") & matches(
        table.cells(".*(status|statut).*"),
        "no consumption|geen verbruik|(pas de|aucune) consommation|kein verbrauch",
    )
    table = table.with_column(volume, pc.if_else(unused, "0", table.columns[volume]))
    layouts = []
    for register, part in table.split_by(table.cells("regist(er|re)")).items():
        if (role := roles_of([register])[0]) not in ("import", "export"):
            if not matches(part.columns[volume], r".*\d.*").any() or not register:
                continue  # a repeated header, or a total
            raise part.error(
                0,
                f"has the register {quoted(register)}, not offtake or injection",
                "Download the file in Dutch or English.",
            )
        time, _ = find_time_column(part)
        if time is None or time.ends is None:
            # In any language, the start's date and time come first, then the end's.
            time = replace(time_in(part, 0, 1), ends=time_in(part, 2, 3).cells)
        found = [ValueColumn(register, volume, role, unit, str(role), register)]
        notes = (_UNUSED,) if unused.any() else ()
        layouts.append(
            Layout("fluvius", part, time, found, ("Europe/Brussels",), notes=notes)
        )
    return layouts
