"""The reader of ordinary tables that are in no known format."""

from collections import Counter
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from commonwatt.environment.readers.formats.day_rows import day_rows
from commonwatt.environment.readers.layout import Layout, ValueColumn
from commonwatt.environment.readers.numbers import holds_numbers
from commonwatt.environment.readers.roles import is_a_part, roles_of, without_register
from commonwatt.environment.readers.sheet import Sheet
from commonwatt.environment.readers.table import TextTable, joined, mostly
from commonwatt.environment.readers.time_columns import TimeColumn, find_time_column
from commonwatt.environment.readers.units import (
    energy_unit_in,
    is_another_quantity,
    price_scale_in,
)

_IDENTIFIER = (
    r"(.* )?(id|cups|cpe|pod|prm|ean|mpan)|home|house(hold)?|meter|member|site"
)
_UNIT_COLUMN = "units?|uom|unite|unidade?|unita|einheit|eenheid"


def plain_table(sheet: Sheet) -> list[Layout]:
    table = sheet.table()
    table = day_rows(table) or table
    time, timing = find_time_column(table)
    others = [c for c in range(len(table.names)) if c not in timing]
    ids = set(table.named(_IDENTIFIER)) & set(others)
    values = [
        c
        for c in others
        if holds_numbers(table.columns[c]) or energy_unit_in(table.names[c])
    ]
    texts = [c for c in others if c in ids or c not in values]
    if time and (keys := _series_names(table, time, texts)):
        return _long(table, keys, [c for c in values if c not in ids])
    # A meter's number is the same on every row, and its readings are not.
    values = [
        c for c in values if c not in ids or len(table.columns[c].unique()) > 1
    ] or values
    names = [table.label(c) for c in values]
    found = _channels(table, values, names, _unit_in_rows(table))
    return [Layout("table", table, time, found)]


def _long(table: TextTable, keys: pa.Array, values: list[int]) -> list[Layout]:
    """Return a layout for each key of a table whose series come one below another."""
    parts = table.split_by(keys)
    parts = {key: part for key, part in parts.items() if len(part.lines) > 1} or parts
    headers = [table.label(column) for column in values]
    # Roles and registers are found for all parts together, as for a single header.
    names = [f"{key} {header}" for key in parts for header in headers]
    channels = _channels(table, values * len(parts), names, None)
    layouts = []
    for at, (key, part) in enumerate(parts.items()):
        own = channels[at * len(values) : (at + 1) * len(values)]
        own = [
            replace(c, unit=energy_unit_in(c.name) or _unit_in_rows(part)) for c in own
        ]
        if sum(not channel.spare for channel in own) == 1:
            own = [
                c if c.spare or c.role == "price" else replace(c, name=key) for c in own
            ]
        layouts.append(Layout("table", part, find_time_column(part)[0], own))
    return layouts


def _series_names(
    table: TextTable, time: TimeColumn, texts: list[int]
) -> pa.Array | None:
    """Return the cells that name each row's series in a long table, or else None."""
    if not texts:
        return None
    rows = time.cells if time.periods is None else joined(time.cells, time.periods)
    distinct, naming = len(rows.unique()), []
    for column in texts:
        if distinct > 0.75 * len(rows):
            break
        finer = joined(rows, table.columns[column])
        if len(finer.unique()) > 1.25 * distinct:
            rows, distinct = finer, len(finer.unique())
            naming.append(table.columns[column])
    return joined(*naming) if naming else None


def _unit_in_rows(table: TextTable) -> str | None:
    cells = table.cells(_UNIT_COLUMN)
    if not mostly(cells, ".+"):
        return None
    units = {unit.casefold() for unit in cells.unique().to_pylist()} - {""}
    if len(set(map(energy_unit_in, units)) - {None}) > 1:
        other = (pc.index(pc.utf8_lower(cells), unit).as_py() for unit in units)
        raise table.cell_error(
            max(other),
            table.named(_UNIT_COLUMN)[0],
            "but earlier rows of its series have another unit",
            "Give each unit's rows a file of their own, and list both files.",
        )
    if len(units) > 1:
        return None
    return energy_unit_in(unit := units.pop()) or (
        unit if price_scale_in(unit) else None
    )


def _channels(
    table: TextTable, columns: list[int], names: list[str], unit: str | None
) -> list[ValueColumn]:
    roles = roles_of(names)
    with_unit = any(map(energy_unit_in, names))
    stems = [without_register(name) for name in names]
    shared = Counter(stem for stem, _ in set(zip(stems, names, strict=True)))
    channels = []
    for column, name, role, stem in zip(columns, names, roles, stems, strict=True):
        # Counters, costs and temperatures may come with the energy, and are not read as
        # it.
        spare = role != "price" and bool(
            is_another_quantity(name)
            or is_a_part(name)
            or (with_unit and not role and not energy_unit_in(name))
            or (any(table.names) and not table.names[column])
        )
        channel = ValueColumn(name, column, role, unit, spare=spare)
        if role in ("import", "export") and shared[stem] > 1:
            channel = replace(channel, key=stem, register=name)
        channels.append(channel)
    return channels
