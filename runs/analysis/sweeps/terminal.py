"""A finished sweep in the terminal."""

from itertools import islice

from rich import box
from rich.console import Console
from rich.table import Table

from commonwatt.config.errors import InputError
from commonwatt.runs.analysis.sweeps import views
from commonwatt.runs.analysis.sweeps.stored import RUNS, SENSITIVITY, Sweep
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.terminal import wide_console

_MOST_CAUSES = 5
_MOST_INDEX_TABLES = 8


def check_some_run_succeeded(sweep: Sweep) -> None:
    if not sweep.summary["done"]:
        commonest = views.causes(sweep)["error"][0].removesuffix(".")
        raise InputError(
            f"has no run that succeeded. The commonest cause: {commonest}",
            "Its error column gives each run's.",
            sweep.folder / RUNS,
        )


def show(sweep: Sweep, made: int) -> None:
    """`made` of its runs are new."""
    summary, causes = sweep.summary, views.causes(sweep)
    console = wide_console()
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
        table.add_row(metric, *views.worded(metric, values))
    console.print(table)
    _show_indices(sweep, console)
    for warning in [*views.gaps(sweep).values(), *summary["warnings"]]:
        console.print(f"Note: {warning}", style="yellow")
    for error, size, first in causes.head(_MOST_CAUSES).itertuples(index=False):
        which = f"Run {first}" + f" and {size - 1:,} more" * (size > 1)
        console.print(f"{which} failed: {error}", style="red")
    if len(causes) > _MOST_CAUSES:
        console.print(f"The other causes are in {RUNS}.", style="red")
    if summary["lost"]:
        console.print("The same command tries again the runs that were lost.")


def _show_indices(sweep: Sweep, console: Console) -> None:
    tables = views.index_tables(sweep)
    for title, draws, own in islice(tables, _MOST_INDEX_TABLES):
        if own["total"].isna().all():
            console.print(f"{title}: no variance to explain; {draws}.\n")
            continue
        console.print(f"Sobol indices of {title}, with 95% confidence; {draws}")
        table = Table("Key", box=box.SIMPLE_HEAD, pad_edge=False)
        for heading in "Alone (first order)", "With other keys (total)":
            table.add_column(heading, justify="right")
        for row in own.sort_values("total", ascending=False).to_dict("records"):
            cells = (
                f"{wording.fixed(row[n], 2)} \N{PLUS-MINUS SIGN} "
                + wording.fixed(row[f"{n}_ci"], 2)
                for n in ("first_order", "total")
            )
            table.add_row(row["key"], *cells)
        console.print(table)
    if next(tables, None):
        console.print(f"The other indices are in {SENSITIVITY}.")
