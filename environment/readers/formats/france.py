"""France: Enedis's load curves, which are mean power and change their step."""

import re
from dataclasses import replace

import numpy as np

from commonwatt.environment.readers.layout import Layout, Role, ValueColumn
from commonwatt.environment.readers.sheet import Sheet
from commonwatt.environment.readers.table import TextTable, folded, matches
from commonwatt.environment.readers.time_columns import find_time_column, time_in
from commonwatt.environment.readers.units import energy_unit_in

_PARIS = ("Europe/Paris",)


def _direction(text: str) -> Role:
    # What Enedis calls production is what it measures: the injection into its grid.
    return (
        "export"
        if re.search(r"\b(prod|production|injection)\b", folded(text))
        else "import"
    )


def enedis_curve(sheet: Sheet) -> list[Layout]:
    """Read a load curve, whose stamps mark the end of each interval.

    The labels are above the header or, in the R63 format, on every row.
    """
    if not (table := sheet.find("horodate", "valeur")):
        return []
    # Reactive power and voltage may come in the same file.
    table = table.keeping(~matches(table.cells("unite"), "k?v(ar?h?)?"))
    value, layouts = table.named("valeur")[0], []
    for business, part in table.split_by(table.cells("grandeur metier")).items():
        role = _direction(business or table.title)
        labels = f"{part.cells('unite')[0].as_py()} {table.title}"
        said = re.search(r"(?i)\bk?wh?\b", labels)
        unit = energy_unit_in(said[0]) if said else None
        time = time_in(part, part.named("horodate")[0])
        if unit in ("W", "kW"):
            time = replace(time, side="end", lengths_s=_lengths_s(part))
        if matches(time.cells, r"\d.*").any():
            found = [ValueColumn(part.names[value], value, role, unit, role)]
            layouts.append(Layout("enedis", part, time, found, _PARIS))
    return layouts


def _lengths_s(table: TextTable) -> np.ndarray | None:
    coded = table.cells("pas").dictionary_encode()
    steps = [
        re.fullmatch(r"(?i)PT([1-9]\d?)([MH])", s) for s in coded.dictionary.to_pylist()
    ]
    seconds = [int(s[1]) * (60 if s[2] in "Mm" else 3600) for s in steps if s]
    return np.array(seconds)[coded.indices.to_numpy()] if all(steps) else None


def enedis_workbook(sheet: Sheet) -> list[Layout]:
    """Read a workbook of kW between a start and an end. In daily rows, "kW"
    means kWh.
    """
    heading = r"valeur \(en kwh?\)"
    if not (table := sheet.find(heading, "debut|date")):
        return []
    time, _ = find_time_column(table)
    if time is None:
        return []
    value, role = table.named(heading)[0], _direction(table.title)
    daily = not matches(time.cells, r".*\d:\d\d.*").any()
    name = "Valeur (en kWh)" if daily else table.names[value]
    return [
        Layout(
            "enedis", table, time, [ValueColumn(name, value, role, key=role)], _PARIS
        )
    ]
