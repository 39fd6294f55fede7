"""A sweep's Parquet tables, written a part at a time so that memory stays flat."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from commonwatt.runs.analysis.sweeps.design import Design
from commonwatt.runs.analysis.sweeps.outcome import RunResult

_RUNS_AT_ONCE = 500
_MEMBERS_AT_ONCE = 20_000


def write_runs(outcomes: Iterable[RunResult], design: Design, path: Path) -> None:
    """Write runs.parquet.

    `outcomes` is read twice, because runs may differ in which totals they have.
    """
    totals = dict.fromkeys(name for outcome in outcomes for name in outcome.totals)
    keys = _key_columns(design)
    schema = pa.schema(
        keys
        | dict.fromkeys(("status", "error"), pa.string())
        | dict.fromkeys(totals, pa.float64())
    )
    rows = []
    with pq.ParquetWriter(path, schema) as writer:
        for outcome in outcomes:
            state = {"status": outcome.status, "error": outcome.error}
            rows.append(
                {**_key_cells(design, outcome, keys), **state, **outcome.totals}
            )
            if len(rows) == _RUNS_AT_ONCE or outcome.run == design.runs - 1:
                writer.write_table(pa.Table.from_pylist(rows, schema))
                rows.clear()


def write_members(outcomes: Iterable[RunResult], design: Design, path: Path) -> None:
    keys = _key_columns(design)
    figures = {
        field.name: field.type
        for outcome in outcomes
        if outcome.members
        for field in pa.ipc.open_stream(outcome.members).schema
    }
    schema = pa.schema(keys | figures)
    with pq.ParquetWriter(path, schema) as writer:
        for part in _in_parts(o for o in outcomes if o.members):
            cells = [_key_cells(design, outcome, keys) for outcome, _ in part]
            owners = [n for n, (_, own) in enumerate(part) for _ in range(len(own))]
            left = pa.Table.from_pylist(cells, pa.schema(keys)).take(owners)
            tables = [pa.schema(figures).empty_table(), *(own for _, own in part)]
            right = pa.concat_tables(tables, promote_options="default")
            writer.write_table(pa.table([*left.columns, *right.columns], schema=schema))


def as_text(value: Any) -> str:
    if isinstance(value, dict | list | bool | None):
        return json.dumps(value, default=str, ensure_ascii=False)
    return str(value)


def _in_parts(
    outcomes: Iterable[RunResult],
) -> Iterator[list[tuple[RunResult, pa.Table]]]:
    part, rows = [], 0
    for outcome in outcomes:
        table = pa.ipc.open_stream(outcome.members).read_all()
        part.append((outcome, table))
        rows += len(table)
        if rows >= _MEMBERS_AT_ONCE or len(part) == _RUNS_AT_ONCE:
            yield part
            part, rows = [], 0
    if part:
        yield part


def _key_columns(design: Design) -> dict[str, pa.DataType]:
    return {"run": pa.int64()} | {key: _type(design.values(key)) for key in design.keys}


def _type(values: list[Any]) -> pa.DataType:
    kinds = set(map(type, values))
    if kinds == {bool}:
        return pa.bool_()
    if kinds == {int} and max(map(abs, values)) < 2**63:
        return pa.int64()
    return pa.float64() if kinds <= {int, float} else pa.string()


def _key_cells(
    design: Design, outcome: RunResult, columns: dict[str, pa.DataType]
) -> dict[str, Any]:
    written = {pa.string(): as_text, pa.float64(): float}
    return {"run": outcome.run} | {
        key: written[columns[key]](value) if columns[key] in written else value
        for key, value in design.changes(outcome.run).items()
    }
