"""The reader of ordinary tables that are in no known format."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from commonwatt.config.errors import InputError
from commonwatt.environment.readers import units
from commonwatt.environment.readers.formats.day_rows import day_rows
from commonwatt.environment.readers.header import find_table
from commonwatt.environment.readers.layout import Layout
from commonwatt.environment.readers.numbers import holds_numbers
from commonwatt.environment.readers.roles import Heading, value_columns
from commonwatt.environment.readers.sheet import Sheet
from commonwatt.environment.readers.stamps import DATED
from commonwatt.environment.readers.table import TextTable, joined, matches, mostly
from commonwatt.environment.readers.time_columns import TimeColumn, find_time_column
from commonwatt.environment.readers.vocabulary import (
    direction_of,
    is_of_another_medium,
    is_only,
    says,
    stated_direction,
    words,
)

# A column of text with more values than this holds remarks, and no kinds of reading.
_MOST_KINDS = 20
# A spreadsheet may have given a code decimals, thousands marks or an exponent.
_CODE = r"[\d -]*(\.0)?|\d+([.,]\d+){2,}|\d[.,]\d+e\+?\d\d"
_UNIT = r"[km]?wh?|m[3³]|k?varh?|\S+ ?/ ?[km]wh"


def plain_table(sheet: Sheet) -> list[Layout]:
    """Return a layout for the table, or for each series if they stand in turn."""
    table = _without_side_tables(find_table(sheet))
    table = day_rows(table) or table
    time, timing = find_time_column(table)
    others = [c for c in range(len(table.names)) if c not in timing]
    numbers = [
        c
        for c in others
        if holds_numbers(table.columns[c]) or units.energy_unit_in(table.names[c])
    ]
    values = [c for c in numbers if not _names_rows(table, c)] or numbers
    texts = [c for c in others if c not in values]
    keys = _series_names(table, time, texts) if time else []
    parts = _split(table, time, keys, values) if time and keys else {"": table}
    is_home = any(
        says(name, "home", "meter") or name.casefold() in ("name", "id")
        for name in map(table.label, keys)
    )
    title = table.title.split("\n")
    medium = [line for line in title if len(values) == 1 and is_of_another_medium(line)]
    titled_unit = units.unit_in_title(table.title)

    headings = []
    for key, part in parts.items():
        labels = *medium, *_labels_in_rows(part, texts, keys)
        in_rows = units_in_rows(part, values)
        headings += [
            Heading(
                f"{key} {part.label(c)}".strip(),
                c,
                (*part.texts(c), *labels),
                unit or titled_unit,
                key,
                is_home,
            )
            for c, unit in zip(values, in_rows, strict=True)
        ]
    # Roles are found for all the parts together, as for a single header.
    found = value_columns(
        headings,
        next(filter(None, map(stated_direction, title)), None),
    )
    layouts = []
    for at, (key, part) in enumerate(parts.items()):
        own = found[at * len(values) : (at + 1) * len(values)]
        if key and sum(not channel.spare for channel in own) == 1:
            own = [
                c if c.spare or c.role == "price" else replace(c, name=key) for c in own
            ]
        own_time = find_time_column(part)[0] if key else time
        layouts.append(Layout("table", part, own_time, own, cumulative=None))
    return layouts


def _without_side_tables(table: TextTable) -> TextTable:
    """Empty the columns of a shorter table that stands beside the main one.

    Some operators put daily totals beside the quarter-hours, under the same header.
    """
    repeated = [
        c for c, name in enumerate(table.names) if name and table.names.count(name) > 1
    ]
    dated = [c for c in repeated if matches(table.columns[c][:1], DATED).all()]
    starts = [c for c in dated if table.names[c] == table.names[dated[0]]]
    counts = [matches(table.columns[c], ".+").sum() for c in starts]
    for start, end, count in zip(
        starts, [*starts[1:], len(table.names)], counts, strict=False
    ):
        main = starts[counts.index(max(counts))]
        if 2 * count < max(counts):
            for column in range(start, end):
                table = table.with_column(column, pa.repeat("", len(table.lines)))
                table = replace(
                    table, names=[n * (c != column) for c, n in enumerate(table.names)]
                )
        elif not table.columns[start].equals(table.columns[main]):
            raise InputError(
                f'has several columns "{table.names[start]}" with different times',
                "Give each of the tables a file of its own.",
            )
    return table


def _names_rows(table: TextTable, column: int) -> bool:
    """Return whether a column's numbers are codes, such as a meter's, and no readings.

    Codes are whole numbers without a unit. Their name says that they are codes, or they
    are long and keep recurring.
    """
    texts, cells = table.texts(column), table.columns[column]
    if any(map(units.energy_unit_in, texts)) or says(texts[0], "price"):
        return False
    if not mostly(cells, _CODE):
        return False
    distinct = cells.unique()
    recurs = len(distinct) == 1 or 2 * len(distinct) <= len(cells)
    if direction_of(texts) or says(texts[0], "register"):
        is_named = (
            says(texts[0], "label")
            and len(distinct) == 1
            and not says(texts[0], "tariff_period", "register")
        )
        return is_named or (is_only(texts[0], "home") and recurs)
    is_long = matches(distinct, r".{6,}|\d{5}|").all()
    is_named = says(texts[0], "label", "direction", "year", "month", "day")
    return is_named or (recurs and bool(is_long or is_only(texts[0], "meter")))


def _kind(cell: str) -> tuple[str | None, bool]:
    """Return a label's direction unless that is the usual one, and if it is of gas or
    the like.
    """
    direction = direction_of([cell])
    is_other = says(cell, "other", "money") or units.is_another_quantity(cell)
    return (None if direction in ("import", "consumption") else direction), is_other


def _series_names(table: TextTable, time: TimeColumn, texts: list[int]) -> list[int]:
    """Return the columns that name each row's series in a long table.

    They are those that tell apart rows of the same time, and those whose words show
    that the rows are of different kinds, such as import and export.
    """
    if not texts:
        return []
    rows = _times(time)
    distinct = len(rows.unique())
    naming: list[int] = []
    for column in texts:
        cells = table.columns[column]
        # A header that is repeated between downloads names no series.
        labels = set(cells.unique()[: _MOST_KINDS + 2].to_pylist())
        labels -= {"", table.names[column]}
        differs = 1 < len(labels) <= _MOST_KINDS and (
            says(table.names[column], "direction") or len(set(map(_kind, labels))) > 1
        )
        if not differs and distinct > 0.75 * len(rows):
            continue
        finer = joined(rows, cells)
        count = len(finer.unique())
        if count > 1.25 * distinct or (differs and (count > distinct or not naming)):
            rows, distinct = finer, count
            naming.append(column)
    return naming


def _times(time: TimeColumn) -> pa.Array:
    return time.cells if time.periods is None else joined(time.cells, time.periods)


def _split(
    table: TextTable, time: TimeColumn, keys: list[int], values: list[int]
) -> dict[str, TextTable]:
    """Return the rows of each series in a long table, by its name."""
    names = pc.utf8_trim_whitespace(joined(*(table.columns[c] for c in keys)))
    # One name may be typed in several ways, and goes by the first of them.
    coded, first = names.dictionary_encode(), dict[str, str]()
    spellings = [
        first.setdefault(words(n) or n, n) for n in coded.dictionary.to_pylist()
    ]
    names = pa.array(spellings).take(coded.indices)
    parts = table.split_by(names)
    # A meter that nets writes one row for each time, in the direction that prevailed.
    # Only the hour that is repeated in autumn then has two rows.
    is_netted = len(_times(time).unique()) >= 0.99 * len(names) - 1
    if is_netted and not any(_kind(name)[1] for name in parts):
        for name in parts:
            parts[name], its = table, pc.equal(names, name)
            for column in values:
                cells = pc.if_else(its, table.columns[column], "0")
                parts[name] = parts[name].with_column(column, cells)
            for column in keys:
                cell = table.columns[column].filter(its)[0]
                parts[name] = parts[name].with_column(column, pa.repeat(cell, len(its)))
    return {key: part for key, part in parts.items() if len(part.lines) > 1} or parts


def _labels_in_rows(part: TextTable, texts: list[int], keys: list[int]) -> list[str]:
    """Return the texts that describe all of a series' rows, such as "Export (kW)".

    A customer's name or address describes no reading, so the text of a column that
    names no series counts only if it has a unit, or if the reader knows all its words
    or those of its header.
    """
    labels = []
    for column in texts:
        name, cells = part.names[column], part.columns[column]
        found = [
            c for c in cells.unique()[:_MOST_KINDS].to_pylist() if c not in ("", name)
        ]
        if not found or len(set(map(_kind, found))) > 1:
            continue
        cell = found[0]
        if column in keys or (
            len(set(map(units.energy_unit_in, found))) == 1
            and mostly(cells, ".+")
            and (
                (units.energy_unit_in(cell) and not re.fullmatch(_UNIT, cell.lower()))
                or stated_direction(cell)
                or is_of_another_medium(cell)
                or words(cell) in ("export", "import", "exported", "imported")
                or (
                    says(name, "direction", "label", "register")
                    and _kind(cell)[0] == "export"
                )
            )
        ):
            labels.append(cell)
    return labels


def units_in_rows(table: TextTable, values: list[int]) -> list[str | None]:
    """Return the unit that a column of units gives each of the columns `values`.

    Of several columns of units, each serves the values that stand before it.
    """
    found = {
        column: _unit_of(table, column)
        for column, cells in enumerate(table.columns)
        if column not in values
        and mostly(cells, r".*\pL.*" if is_only(table.names[column], "unit") else _UNIT)
    }
    if len(found) == len(values):
        return list(found.values())
    last = next(reversed(found.values()), None)
    return [next((found[c] for c in found if c > value), last) for value in values]


def _unit_of(table: TextTable, column: int) -> str | None:
    cells = table.columns[column]
    found = [
        c for c in cells.unique().to_pylist() if c not in ("", table.names[column])
    ]
    if len(set(map(units.energy_unit_in, found)) - {None}) > 1:
        raise table.cell_error(
            pc.index(cells, found[-1]).as_py(),
            column,
            "but earlier rows of its series have another unit",
            "Give each unit's rows a file of their own, and list both files.",
        )
    return next((units.energy_unit_in(cell) or cell for cell in found), None)
