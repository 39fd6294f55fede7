"""The summary of a finished sweep that is printed in the terminal."""

from collections.abc import Iterator
from itertools import islice

from commonwatt.config.errors import InputError
from commonwatt.runs.analysis.sweeps import views
from commonwatt.runs.analysis.sweeps.stored import RUNS, SENSITIVITY, Sweep
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import Block, PageTable, Paragraph, Row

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


def in_brief(sweep: Sweep, made: int) -> Iterator[Block]:
    """Yield the sweep's spread, indices and failures. `made` of its runs are new."""
    summary, causes = sweep.summary, views.causes(sweep)
    variant = f", variant {summary['variant']}" if summary["variant"] else ""
    done = f"{summary['done']:,} of {wording.count(summary['runs'], 'run')} done"
    yield Paragraph(f"{summary['name']}{variant}\n{done}", "title")
    if kept := summary["runs"] - made:
        yield Paragraph(f"{kept:,} kept from before, and {made:,} made now")
    spread = views.spread(sweep)
    rows = [Row(name, views.worded(name, row)) for name, row in spread.iterrows()]
    yield PageTable("", ["Community", *spread.columns], rows)
    yield from views.estimates(sweep)
    yield from _indices(sweep)
    for warning in [*views.gaps(sweep).values(), *summary["warnings"]]:
        yield Paragraph(warning, "note")
    for error, size, first in causes.head(_MOST_CAUSES).itertuples(index=False):
        which = f"Run {first}" + f" and {size - 1:,} more" * (size > 1)
        yield Paragraph(f"{which} failed: {error}", "error")
    if len(causes) > _MOST_CAUSES:
        yield Paragraph(f"The other causes are in {RUNS}.", "error")
    if summary["lost"]:
        yield Paragraph("The same command tries again the runs that were lost.")


def _indices(sweep: Sweep) -> Iterator[Block]:
    tables = views.index_tables(sweep)
    for title, draws, own in islice(tables, _MOST_INDEX_TABLES):
        if own["total"].isna().all():
            yield Paragraph(f"{title}: no variance to explain; {draws}.\n")
            continue
        yield Paragraph(f"Sobol indices of {title}, with 95% confidence; {draws}")
        rows = [
            Row(row["key"], [_with_interval(row, n) for n in ("first_order", "total")])
            for row in own.sort_values("total", ascending=False).to_dict("records")
        ]
        headings = ["Key", "Alone (first order)", "With other keys (total)"]
        yield PageTable("", headings, rows)
    if next(tables, None):
        yield Paragraph(f"The other indices are in {SENSITIVITY}.")


def _with_interval(row: dict[str, float], name: str) -> str:
    index, margin = wording.fixed(row[name], 2), wording.fixed(row[f"{name}_ci"], 2)
    return f"{index} \N{PLUS-MINUS SIGN} {margin}"
