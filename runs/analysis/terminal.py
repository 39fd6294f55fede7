"""A finding's paragraphs and tables in the terminal, in the report's own words."""

from collections.abc import Iterable

from rich import box
from rich.table import Table as RichTable
from rich.text import Text

from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.views.report.blocks import Block, PageTable, Paragraph
from commonwatt.runs.views.terminal import wide_console

_MOST_ROWS = 30
_PLAIN = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{NO-BREAK SPACE}", "-- ")


def show(scenario: Scenario, blocks: Iterable[Block], warnings: Iterable[str]) -> None:
    console = wide_console()
    variant = f", variant {scenario.variant}" if scenario.variant else ""
    console.print(scenario.name + variant, style="bold")
    for block in (*blocks, *(Paragraph(text, "note") for text in warnings)):
        if isinstance(block, PageTable):
            console.print(f"\n{block.caption}", style="bold")
            console.print(_table(block))
        elif isinstance(block, Paragraph) and block.style == "note":
            console.print(f"Note: {_plain(block.text)}", style="yellow")
        elif isinstance(block, Paragraph):
            console.print(_plain(block.text))


def _table(block: PageTable) -> RichTable:
    table = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for number, heading in enumerate(block.headings):
        is_figure = number and block.style != "words"
        table.add_column(
            _plain(heading), justify="right" if is_figure else "left", overflow="fold"
        )
    for number, row in enumerate(block.rows):
        if number < _MOST_ROWS or row.strong:
            cells = map(_plain, (row.head, *row.cells))
            table.add_row(*cells, style="bold" if row.strong else None)
        elif number == _MOST_ROWS:
            more = sum(not later.strong for later in block.rows[number:])
            table.add_row(f"{more:,} more")
    return table


def _plain(text: str) -> Text:
    return Text(text.translate(_PLAIN))
