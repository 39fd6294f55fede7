"""Tables as CSV, unrounded, with users' text kept as text.

Arrow turns numbers into text several times faster than pandas does.
"""

import csv
import io
import re
from itertools import chain
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_CELLS_AT_ONCE = 500_000
# These match each place where a spreadsheet may see the start of a formula. Quoting the
# cell does not help: a spreadsheet that splits on another separator ignores the quotes.
_SIGN = "[-=+@\uff0d\uff1d\uff0b\uff20]"  # with the full-width forms
_FORMULA_START = re.compile(
    rf"""(?:^|(?<=[;,:|\t\r\n]))(?=[\s"']*{_SIGN})"""
    # After a space, a dash between words or a plain number is no formula.
    rf"""|(?<= )(?!-\d*(?: |\Z))(?=["']*{_SIGN})"""
)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    rows = max(_CELLS_AT_ONCE // max(table.shape[1], 1), 1)
    # Excel takes a file for UTF-8 only if it starts with a byte order mark. Some
    # programs trip over that mark, so a file that reads the same without it has none.
    encoding = "utf-8" if _is_ascii(table) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(",".join(_cells(table.columns.to_series()).to_pylist()) + "\n")
        for first in range(0, len(table), rows):
            part = table.iloc[first : first + rows]
            cells = (_cells(column) for _, column in part.items())
            lines = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
            file.write("\n".join(lines.to_pylist()) + "\n")


def _is_ascii(table: pd.DataFrame) -> bool:
    texts = (own.unique() for _, own in table.items() if own.dtype.kind == "O")
    return all(str(value).isascii() for value in chain(table.columns, *texts))


def _cells(column: pd.Series) -> pa.Array:
    if column.dtype == float:
        text = pa.array(column.to_numpy(), from_pandas=True).cast(pa.string())
        # Without the point, a column of whole numbers would be read back as integers.
        is_whole = pc.ascii_is_decimal(pc.ascii_ltrim(text, "-"))
        return pc.if_else(is_whole, pc.binary_join_element_wise(text, ".0", ""), text)
    codes, values = pd.factorize(column)
    texts = pa.array([_text(value) for value in values], pa.string())
    return texts.take(pa.array(codes, mask=codes < 0))


def _text(value: object) -> str:
    text = str(value)
    if isinstance(value, str):
        text = _FORMULA_START.sub("'", text)
    row = io.StringIO()
    # The second cell is there because an empty cell alone in its row is quoted.
    csv.writer(row).writerow([text, ""])
    return row.getvalue().removesuffix(",\r\n")
