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
    from commonwatt.runs.results.comparison import Comparison
    from commonwatt.runs.results.results import Results

_MOST_ROWS = 30


class PrintedColumn(NamedTuple):
    key: str
    heading: str
    spec: str = ""  # money


_COLUMNS = [
    PrintedColumn("self_sufficiency", "Self-\nsufficient", ".0%"),
    PrintedColumn("bill", "Bill"),
    PrintedColumn("saving", "Saving"),
    PrintedColumn("joining_gain", "From\njoining"),
    PrintedColumn("investment", "Invested"),
    PrintedColumn("npv", "NPV"),
    PrintedColumn("irr", "IRR", ".1%"),
    PrintedColumn("payback_years", "Payback\nyears", ".1f"),
    PrintedColumn("clearing_price", "Mean\nprice", ".3f"),
    PrintedColumn("efficiency", "Market\nefficiency", ".1%"),
]
_HIDDEN_AT_ZERO = ("investment", "clearing_price")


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


def wide_console() -> Console:
    """Wide enough for every figure: a narrow terminal wraps, but nothing is cut off."""
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    console.width = max(console.width, 160)
    return console


def show(results: "Results | Comparison") -> None:
    if isinstance(results, Mapping):
        spans = {name: _span(variant) for name, variant in results.items()}
        differ = len(set(spans.values())) > 1
        rows = [
            (
                f"{name} ({spans[name]})" if differ else name,
                variant.community | variant.market,
            )
            for name, variant in results.items()
        ]
        warnings = [w for variant in results.values() for w in variant.warnings]
        span = "each variant's run" if differ else next(iter(spans.values()))
        title = next(iter(results.values())).scenario.name
        _show(f"{title}\nTotals over {span}", "Variant", rows, warnings)
        return
    members = results.members.to_dict("records")
    rows = [(member["member"], member) for member in members[:_MOST_ROWS]]
    if len(members) > _MOST_ROWS:
        rows.append((f"{len(members) - _MOST_ROWS:,} more", {}))
    scenario = results.scenario
    title = scenario.name + (
        f", variant {scenario.variant}" if scenario.variant else ""
    )
    total = {**results.community, **results.market}
    _show(
        f"{title}\nTotals over {_span(results)}",
        "Member",
        rows,
        results.warnings,
        total,
    )


def _span(results: "Results") -> str:
    return f"{results.scenario.time.describe()}, in {results.scenario.currency}"


def _show(
    title: str,
    heading: str,
    rows: Sequence[tuple[str, dict[str, Any]]],
    warnings: list[str],
    total: dict[str, float] | None = None,
) -> None:
    rows = [*rows, ("Community", total)] if total else rows
    figures = [values for _, values in rows if values]
    columns = [c for c in _COLUMNS if any(_says_something(v, c) for v in figures)]
    largest = max(abs(values[key]) for values in figures for key in ("bill", "saving"))
    money = ",.2f" if largest < 1000 else ",.0f"

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column(heading, overflow="fold")
    for column in columns:
        table.add_column(column.heading, justify="right", no_wrap=True)
    for name, values in rows:
        cells = [_cell(values.get(c.key), c.spec or money) for c in columns]
        table.add_row(Text(name), *cells, style="bold" if values is total else None)

    console = wide_console()
    console.print(title, style="bold")
    console.print(table)
    for warning in dict.fromkeys(warnings):
        console.print(f"Note: {warning}", style="yellow")


def _says_something(values: dict[str, Any], column: PrintedColumn) -> bool:
    value = values.get(column.key, math.nan)
    return not math.isnan(value) and (value != 0 or column.key not in _HIDDEN_AT_ZERO)


def _cell(value: float | None, spec: str) -> str:
    if value is None:
        return ""
    return "-" if math.isnan(value) else format(value, "z" + spec)
