"""The summary of a run, or of its variants, that is printed in the terminal."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from commonwatt.runs.results.comparison import Comparison
from commonwatt.runs.results.results import Results
from commonwatt.runs.views.report import assets
from commonwatt.runs.views.report.blocks import Block, PageTable, Paragraph, Row
from commonwatt.runs.views.terminal import MOST_ROWS


class PrintedColumn(NamedTuple):
    key: str
    heading: str
    spec: str = ""  # a format specification; empty for an amount of money


_COLUMNS = [
    PrintedColumn("self_sufficiency", "Self-\nsufficient", ".0%"),
    PrintedColumn("bill", "Bill"),
    PrintedColumn("saving", "Saving"),
    PrintedColumn("joining_gain", "From\njoining"),
    PrintedColumn("investment", "Invested"),
    PrintedColumn("npv", "NPV"),
    PrintedColumn("value_left", "Value\nleft"),
    PrintedColumn("irr", "IRR", ".1%"),
    PrintedColumn("payback_years", "Payback\nyears", ".1f"),
    PrintedColumn("clearing_price", "Mean\nprice", ".3f"),
    PrintedColumn("efficiency", "Market\nefficiency", ".1%"),
]
_HIDDEN_AT_ZERO = ("investment", "value_left", "clearing_price")


def in_brief(results: Results | Comparison) -> Iterator[Block]:
    """Yield a title, a table of totals and the run's notes."""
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
        yield from _blocks(f"{title}\nTotals over {span}", "Variant", rows)
        yield from _notes(warnings)
        return
    members = results.members.to_dict("records")
    rows = [(member["member"], member) for member in members[:MOST_ROWS]]
    if len(members) > MOST_ROWS:
        rows.append((f"{len(members) - MOST_ROWS:,} more", {}))
    scenario = results.scenario
    title = scenario.name + (
        f", variant {scenario.variant}" if scenario.variant else ""
    )
    total = {**results.community, **results.market}
    yield from _blocks(
        f"{title}\nTotals over {_span(results)}",
        "Member",
        rows,
        total,
    )
    yield from assets.totals(results)
    yield from _notes(results.warnings)


def _span(results: Results) -> str:
    return f"{results.scenario.time.describe()}, in {results.scenario.currency}"


def _blocks(
    title: str,
    heading: str,
    rows: Sequence[tuple[str, dict[str, Any]]],
    total: dict[str, float] | None = None,
) -> Iterator[Block]:
    rows = [*rows, ("Community", total)] if total else rows
    figures = [values for _, values in rows if values]
    columns = [c for c in _COLUMNS if any(_says_something(v, c) for v in figures)]
    largest = max(abs(values[key]) for values in figures for key in ("bill", "saving"))
    money = ",.2f" if largest < 1000 else ",.0f"

    cells = [
        Row(
            name,
            [_cell(own.get(c.key), c.spec or money) for c in columns],
            own is total,
        )
        for name, own in rows
    ]
    yield Paragraph(title, "title")
    yield PageTable("", [heading, *(column.heading for column in columns)], cells)


def _notes(warnings: list[str]) -> Iterator[Block]:
    yield from (Paragraph(warning, "note") for warning in dict.fromkeys(warnings))


def _says_something(values: dict[str, Any], column: PrintedColumn) -> bool:
    value = values.get(column.key, math.nan)
    return not math.isnan(value) and (value != 0 or column.key not in _HIDDEN_AT_ZERO)


def _cell(value: float | None, spec: str) -> str:
    if value is None:
        return ""
    return "-" if math.isnan(value) else format(value, "z" + spec)
