"""Parquet files as sheets of text, so that they meet the same checks as CSV."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from commonwatt.config.errors import InputError
from commonwatt.environment.readers.limits import check_size
from commonwatt.environment.readers.sheet import Sheet


def read_parquet(path: Path, content: bytes) -> Sheet:
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        groups = map(about.row_group, range(about.num_row_groups))
        check_size(about.num_rows, "rows")
        check_size(about.num_rows * about.num_columns, "cells")
        check_size(sum(group.total_byte_size for group in groups), "unpacked bytes")
        stored = file.read()
        columns = [_as_text(column.combine_chunks()) for column in stored.columns]
    except (pa.ArrowException, OSError, UnicodeDecodeError):
        raise InputError(
            "is a Parquet file that is damaged or cut short", "Export it again."
        ) from None
    if not stored.num_rows:
        raise InputError("has no rows", "Export the data again.")
    # That is how pandas stores an index without a name.
    names = ["" if n.startswith("__index_level_") else n for n in stored.column_names]
    floats = (
        pa.types.is_floating(kind) or pa.types.is_decimal(kind)
        for kind in stored.schema.types
    )
    numeric = frozenset(column for column, is_float in enumerate(floats) if is_float)
    headed = [
        part
        for name, cells in zip(names, columns, strict=True)
        for part in (pa.array([name]), cells)
    ]
    lines = np.arange(stored.num_rows + 1)
    by_row = (lines[:, None] + len(lines) * np.arange(len(names))).ravel()
    cells = pa.concat_arrays(headed).take(by_row)
    offsets = len(names) * np.arange(len(lines) + 1)
    return Sheet(
        path, cells, offsets, lines, line_word="row", numeric=numeric, headed=True
    )


def _as_text(values: pa.Array) -> pa.Array:
    if pa.types.is_nested(values.type):
        text = pa.nulls(len(values), pa.string())
    elif pa.types.is_timestamp(values.type) and values.type.tz:
        utc = values.cast(pa.timestamp(values.type.unit)).cast(pa.string())
        text = pc.binary_join_element_wise(utc, "Z", "")
    else:
        # Arrow writes the shortest digits that read back as the same float.
        text = values.cast(pa.string())
    return pc.utf8_trim_whitespace(text.fill_null(""))
