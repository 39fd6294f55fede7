"""Progress and results in the terminal. No figure is computed here."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from commonwatt.runs.results.results import Comparison, Results

_MOST_ROWS = 30


class Column(NamedTuple):
    key: str
    heading: str
    spec: str


_COLUMNS = [
    Column("self_sufficiency", "Self-\nsufficient", ".0%"),
    Column("bill", "Bill", "money"),
    Column("saving", "Saving", "money"),
    Column("joining_gain", "From\njoining", "money"),
    Column("investment", "Invested", "money"),
    Column("npv", "NPV", "money"),
    Column("irr", "IRR", ".1%"),
    Column("payback_years", "Payback\nyears", ".1f"),
]


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """On standard error, and only if that is a terminal."""
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(title, total=1)
        yield lambda done: bar.update(task, completed=done)


def show(results: "Results | Comparison") -> None:
    if isinstance(results, Mapping):
        rows = [(name, variant.community) for name, variant in results.items()]
        warnings = [w for variant in results.values() for w in variant.warnings]
        _show(next(iter(results.values())), "Variant", rows, None, warnings)
        return
    members = results.members.to_dict("records")
    rows = [(member["member"], member) for member in members[:_MOST_ROWS]]
    if len(members) > _MOST_ROWS:
        rows.append((f"{len(members) - _MOST_ROWS:,} more", {}))
    _show(results, "Member", rows, ("Community", results.community), results.warnings)


def _show(
    results: "Results",
    heading: str,
    rows: Sequence[tuple[str, dict[str, Any]]],
    footer: tuple[str, dict[str, Any]] | None,
    warnings: list[str],
) -> None:
    scenario, time = results.scenario, results.scenario.time
    figures = [values for _, values in rows if values]
    columns = [
        c for c in _COLUMNS if any(_says_something(v[c.key], c) for v in figures)
    ]
    largest = max(abs(values[key]) for values in figures for key in ("bill", "saving"))
    money = ",.2f" if largest < 1000 else ",.0f"

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column(heading, overflow="fold")
    for column in columns:
        table.add_column(column.heading, justify="right", no_wrap=True)
    for name, values in [*rows, *([footer] if footer else [])]:
        cells = [
            _cell(values.get(c.key), money if c.spec == "money" else c.spec)
            for c in columns
        ]
        table.add_row(
            Text(name), *cells, style="bold" if (name, values) == footer else None
        )

    # Wide enough for every figure: a narrow terminal wraps, but nothing is cut off.
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    console.width = max(console.width, 140)
    length = time.describe()
    variant = f", variant {scenario.variant}" if footer and scenario.variant else ""
    console.print(scenario.name + variant, style="bold")
    console.print(f"Totals over {length}, in {scenario.currency}")
    console.print(table)
    for warning in dict.fromkeys(warnings):
        console.print(f"Note: {warning}", style="yellow")


def _says_something(value: float, column: Column) -> bool:
    return not math.isnan(value) and (value != 0 or column.key != "investment")


def _cell(value: float | None, spec: str) -> str:
    if value is None:
        return ""
    return "-" if math.isnan(value) else format(value, "z" + spec)
