"""A file's cells as text: what every format becomes before it is given a meaning."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Integers, Mask

DecimalMark = Literal[".", ","]


@dataclass(frozen=True)
class Table:
    """Named columns of trimmed text, in which a missing cell is the empty string."""

    path: Path
    names: list[str]  # "" for a column without one
    columns: list[pa.Array]
    lines: Integers  # where each row stands in the file, from 1
    line_word: str = "line"
    title: str = ""  # whatever stands above the header
    decimal: DecimalMark | None = None  # the mark that the format itself implies
    numeric: frozenset[int] = frozenset()  # columns stored as numbers, so with a point

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def place(self, row: int) -> str:
        return f"{self.line_word} {self.lines[row]}"

    def row(self, row: int) -> list[str]:
        return [cells[row].as_py() for cells in self.columns]

    def keeping(self, rows: Mask) -> "Table":
        columns = [cells.filter(rows) for cells in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def error(self, row: int, problem: str, remedy: str) -> InputError:
        return InputError(problem, remedy, self.path, self.place(row))

    def cell_error(self, row: int, column: int, flaw: str, remedy: str) -> InputError:
        found = quoted(self.columns[column][row].as_py())
        problem = f'has {found} under "{self.label(column)}", {flaw}'
        return self.error(row, problem, remedy)


def matches(cells: pa.Array, pattern: str) -> Mask:
    """Which cells are `pattern` from end to end, in any letter case."""
    found = pc.match_substring_regex(cells, f"(?i)^(?:{pattern})$")
    return np.asarray(found.to_numpy(zero_copy_only=False))


def quoted(cell: str) -> str:
    """A cell as a message shows it: on one line, and short."""
    text = " ".join(cell.split())
    return f'"{text[:40]}..."' if len(text) > 40 else f'"{text}"'
