"""The reader of CSV and other text with separators."""

import csv
import io
import re
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commonwatt.config.errors import InputError
from commonwatt.config.text import find_separator
from commonwatt.environment.arrays import Integers
from commonwatt.environment.readers.limits import check_size
from commonwatt.environment.readers.sheet import HEAD_ROWS, Sheet

_NO_SEPARATOR = "\x1f"


def read_delimited(path: Path, text: str) -> Sheet:
    check_size(text.count("\n"), "rows")
    sample = text[:2_000_000].split("\n", HEAD_ROWS)[:HEAD_ROWS]
    try:
        separator = _find_separator([line for line in sample if line.strip()] or [""])
        check_size(text.count(separator) + text.count("\n"), "cells")
        split = _split_quoted if '"' in text else _split_plain
        cells, offsets, lines = split(text, separator)
    except csv.Error:
        raise InputError(
            "has a cell that never ends", 'Look for a quote (") that is not closed.'
        ) from None
    return Sheet(path, cells, offsets, lines, decimal="." if separator == "," else None)


def _find_separator(sample: list[str]) -> str:
    if declared := re.fullmatch(r'"?sep=([\t;|,])\W*', sample[0], re.IGNORECASE):
        return declared[1]
    separator = find_separator(sample)
    # A table's header has its separator too. If no name has it, it is a decimal comma.
    names = [line for line in sample if re.search(r"[^-+\d.,\s]", line)]
    if separator is None or (names and not any(separator in line for line in names)):
        return _NO_SEPARATOR
    return separator


def _split_plain(text: str, separator: str) -> tuple[pa.Array, Integers, Integers]:
    """Return all cells in one array, where each row starts in it, and its line
    number.
    """
    rows = pc.split_pattern(pc.split_pattern(pa.array([text]), "\n").values, separator)
    offsets = rows.offsets.to_numpy().astype(np.int64)
    return pc.utf8_trim_whitespace(rows.values), offsets, np.arange(1, len(rows) + 1)


def _split_quoted(text: str, separator: str) -> tuple[pa.Array, Integers, Integers]:
    source = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8")
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    batches, offsets = [], [0]
    lines: list[int] = []
    while True:
        # Rows are read in batches, as Python's strings take ten times the memory of
        # Arrow's.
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
    first_lines = np.array([0, *lines[:-1]], dtype=np.int64) + 1
    return pa.concat_arrays(batches), np.array(offsets, dtype=np.int64), first_lines
