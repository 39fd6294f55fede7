"""CSV and its relatives: find the separator and the header, and cut out the cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Integers
from commonwatt.environment.series.limits import check_size
from commonwatt.environment.series.stamps import DATED
from commonwatt.environment.series.table import DecimalMark, Table, quoted

# The comma comes last because it also stands inside numbers.
_SEPARATORS = "\t;|,"
_NO_SEPARATOR = "\x1f"
_SAMPLE_LINES = 120
_NUMBER = re.compile(
    rf"(?!{DATED}$)[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*(e[-+]?\d+)?", re.IGNORECASE
)
_UNIT = re.compile(r"-?|[(\[].*|(\S*/)?[km]?wh?(/kwp)?|(yy|dd|mm|hh).*", re.IGNORECASE)
_DATED = re.compile(DATED, re.IGNORECASE)
_TOTAL = re.compile(r"(grand |sub)?(totale?|sum|summe|suma|soma|somme|gesamt)\b")


def read_delimited(path: Path, text: str) -> Table:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\n"), "rows")
    sample = text[:2_000_000].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    try:
        separator = _find_separator(sample)
        title, names, skip = _find_header(_rows(sample, separator))
        if separator == "," and len(names) == 1 and not _DATED.match(sample[skip]):
            separator = _NO_SEPARATOR  # one column, with decimal commas
        check_size(text.count(separator) + text.count("\n"), "cells")
        cells, offsets, lines = _split(text, separator, skip)
    except csv.Error:
        raise InputError(
            "has a cell that never ends", 'Look for a quote (") that is not closed.'
        ) from None

    widths = np.diff(offsets)
    check_size(len(names) * len(lines), "cells")
    padded = pa.concat_arrays([cells, pa.array([""])])
    columns = [
        padded.take(np.where(column < widths, offsets[:-1] + column, len(cells)))
        for column in range(len(names))
    ]
    decimal: DecimalMark | None = "." if separator == "," else None
    table = Table(path, names, columns, lines, title=title, decimal=decimal)
    _check_widths(table, cells, offsets)
    return _without_empty_and_total_rows(table)


def _reader(lines: Iterator[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows(sample: list[str], separator: str) -> list[tuple[int, list[str]]]:
    """The rows that hold anything, each with the number of its last line."""
    reader = _reader((f"{line}\n" for line in sample), separator)
    rows = [(reader.line_num, [" ".join(c.split()) for c in row]) for row in reader]
    return [(line, row) for line, row in rows if any(row)]


def _where(pattern: re.Pattern[str], row: list[str]) -> tuple[int, ...]:
    return tuple(column for column, cell in enumerate(row) if pattern.fullmatch(cell))


def _find_separator(sample: list[str]) -> str:
    if declared := re.fullmatch(r'"?sep=([\t;|,])\W*', sample[0], re.IGNORECASE):
        return declared[1]
    cut_cleanly = {
        separator: sum(
            len(row) > 1 and any(map(_NUMBER.fullmatch, row))
            for _, row in _rows(sample, separator)
        )
        for separator in _SEPARATORS
        if any(separator in line for line in sample)
    }
    enough = max([1, *cut_cleanly.values()]) / 2
    return next((s for s, n in cut_cleanly.items() if n >= enough), _NO_SEPARATOR)


def _find_header(numbered: list[tuple[int, list[str]]]) -> tuple[str, list[str], int]:
    """The title, the column names, and how many lines come before the data."""
    rows = [row for _, row in numbered]
    with_numbers = [i for i, row in enumerate(rows) if any(map(_NUMBER.fullmatch, row))]
    if not with_numbers:
        raise InputError(
            f"has no rows with numbers in its first {_SAMPLE_LINES} lines",
            "Give a header, then a time and a value on each line, "
            "separated by commas, semicolons or tabs.",
        )
    # Titles hold dates and numbers too, but not in the columns where most rows do.
    shapes = [_where(_DATED, row) for row in rows]
    timeless = 4 * sum(bool(shapes[i]) for i in with_numbers) < len(with_numbers)
    if timeless:
        shapes = [_where(_NUMBER, row)[:1] for row in rows]
    usual = Counter(shapes[i] for i in with_numbers if shapes[i]).most_common(1)[0][0]
    first = next(i for i in with_numbers if shapes[i] == usual)
    # The first rows are data even if a cell of theirs is spoilt.
    while first and (
        shapes[first - 1] == usual
        or (timeless and shapes[first - 1] and rows[first - 1][0])
    ):
        first -= 1
    if not first:
        return "", [""] * len(rows[0]), numbered[0][0] - 1

    *above, names = rows[:first]
    only_units = len(names) > 1 and all(map(_UNIT.fullmatch, names))
    if only_units and above and len(above[-1]) == len(names) and all(above[-1][1:]):
        names = list(map(_with_unit, above.pop(), names))
    while not names[-1]:
        names.pop()
    title = " ".join(cell for row in above for cell in row)
    return title, names, numbered[first - 1][0]


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip("()[]-")
    return name if not unit or f"({unit})" in name else f"{name} ({unit})"


def _split(text: str, separator: str, skip: int) -> tuple[pa.Array, Integers, Integers]:
    """All cells in one array, where each row starts in it, and each row's line."""
    source = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8")
    reader = _reader(islice(source, skip, None), separator)
    batches, offsets = [], [0]
    lines: list[int] = []
    while True:
        # In batches, because Python's strings take ten times the room of Arrow's.
        cells: list[str] = []
        done, rows_done = offsets[-1], len(lines)
        for row in islice(reader, 50_000):
            cells += row
            offsets.append(done + len(cells))
            lines.append(reader.line_num)
        batches.append(pc.utf8_trim_whitespace(pa.array(cells, pa.string())))
        if len(lines) == rows_done:
            break
    # A quoted cell may span lines, and a row is named by its first.
    first_lines = np.array([0, *lines[:-1]], dtype=np.int64) + skip + 1
    return pa.concat_arrays(batches), np.array(offsets, dtype=np.int64), first_lines


def _check_widths(table: Table, cells: pa.Array, offsets: Integers) -> None:
    """Refuse a number beyond the header's last name: the columns have slipped."""
    widths = np.diff(offsets)
    rows = np.repeat(np.arange(len(widths)), widths)
    beyond = np.flatnonzero(np.arange(len(cells)) - offsets[rows] >= len(table.names))
    numbers = pc.match_substring_regex(cells.take(beyond), r"^[-+]?[\d.,]+$")
    if (first := pc.index(numbers, True).as_py()) >= 0:
        row = rows[beyond[first]]
        extra = quoted(cells[beyond[first]].as_py())
        raise table.error(
            row,
            f"has {widths[row]} fields, with {extra} beyond the last column, "
            f"but the header has {len(table.names)}",
            "Name every column. If commas both separate fields and mark decimals, "
            "save the file with semicolons as the separator.",
        )


def _without_empty_and_total_rows(table: Table) -> Table:
    keep = np.any([pc.binary_length(c).to_numpy() > 0 for c in table.columns], axis=0)
    for row in np.flatnonzero(keep)[-3:]:
        cells = [cell.casefold() for cell in table.row(row) if cell]
        keep[row] = not _TOTAL.match(cells[0]) or any(map(_DATED.fullmatch, cells))
    if not keep.any():
        raise InputError("has no rows of data", "Export the data again.")
    return table.keeping(keep)
