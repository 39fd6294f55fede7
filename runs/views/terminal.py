"""Progress, paragraphs and tables in the terminal. No figure is computed here."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    from commonwatt.runs.views.report.blocks import Block, PageTable

MOST_ROWS = 30
_PLAIN = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{NO-BREAK SPACE}₂", "-- 2")
_STYLES = {"title": "bold", "note": "yellow", "error": "red"}


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Show a progress bar, and yield a function that takes the fraction done.

    The bar goes to standard error, and only if that is a terminal.
    """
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


def show(blocks: Iterable["Block"], most_rows: int | None = None) -> None:
    """Print the paragraphs and tables among `blocks`.

    With `most_rows`, a table's later rows are only counted, unless they are totals.
    """
    # This loads pandas and Mesa, for which the progress bar must not wait.
    from commonwatt.runs.views.report.blocks import PageTable, Paragraph

    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    # A narrow terminal then wraps the lines, but no figure is cut off.
    console.width = max(console.width, 160)
    for block in blocks:
        if isinstance(block, PageTable):
            if block.caption:
                console.print(f"\n{_plain(block.caption)}", style="bold")
            console.print(_table(block, most_rows or len(block.rows)))
        elif isinstance(block, Paragraph):
            text = "Note: " * (block.style == "note") + _plain(block.text)
            console.print(text, style=_STYLES.get(block.style))


def _table(block: "PageTable", most_rows: int) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for number, heading in enumerate(block.headings):
        is_figure = number and block.style != "words"
        table.add_column(
            _plain(heading), justify="right" if is_figure else "left", overflow="fold"
        )
    for number, row in enumerate(block.rows):
        if number < most_rows or row.strong:
            cells = map(_plain, (row.head, *row.cells))
            table.add_row(*cells, style="bold" if row.strong else None)
        elif number == most_rows:
            more = sum(not later.strong for later in block.rows[number:])
            table.add_row(f"{more:,} more")
    return table


def _plain(text: str) -> str:
    return text.translate(_PLAIN)
