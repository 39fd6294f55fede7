"""A finished sweep in the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table

from commonwatt.config.errors import InputError
from commonwatt.runs.report import wording
from commonwatt.runs.sweep import views
from commonwatt.runs.sweep.stored import RUNS, Sweep

_MOST_CAUSES = 5


def show(sweep: Sweep, made: int) -> None:
    """`made` of its runs are new. A sweep in which none succeeded is bad input."""
    summary, causes = sweep.summary, views.causes(sweep)
    if not summary["done"]:
        commonest = causes["error"][0].removesuffix(".")
        raise InputError(
            f"has no run that succeeded. The commonest cause: {commonest}",
            "Its error column gives each run's.",
            sweep.folder / RUNS,
        )
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    console.width = max(console.width, 160)
    variant = f", variant {summary['variant']}" if summary["variant"] else ""
    runs = wording.count(summary["runs"], "run")
    console.print(
        f"{summary['name']}{variant}\n{summary['done']:,} of {runs} done", style="bold"
    )
    if kept := summary["runs"] - made:
        console.print(f"{kept:,} kept from before, and {made:,} made now")
    spread = views.spread(sweep)
    table = Table("Community", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in spread:
        table.add_column(heading, justify="right")
    for metric, values in spread.iterrows():
        table.add_row(metric, *wording.column(values))
    console.print(table)
    for warning in summary["warnings"]:
        console.print(f"Note: {warning}", style="yellow")
    for error, size, first in causes.head(_MOST_CAUSES).itertuples(index=False):
        which = f"Run {first}" + f" and {size - 1:,} more" * (size > 1)
        console.print(f"{which} failed: {error}", style="red")
    if len(causes) > _MOST_CAUSES:
        console.print(f"The other causes are in {RUNS}.", style="red")
    if summary["lost"]:
        console.print("The same command tries again the runs that were lost.")
