"""A sweep's report.html."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.analysis.sweeps import figures, views
from commonwatt.runs.analysis.sweeps.anonymous import anonymous
from commonwatt.runs.analysis.sweeps.stored import Sweep
from commonwatt.runs.analysis.sweeps.tables import as_text
from commonwatt.runs.views.figures.svg import inline_svg
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import (
    Block,
    Chart,
    PageTable,
    Paragraph,
    Row,
    Section,
)
from commonwatt.runs.views.report.page import page_html
from commonwatt.runs.views.report.privacy import without_supply_points

_MOST_KEYS = 8
_MOST_INDEX_CHARTS = 12
_MOST_CAUSES = 20


def report_html(sweep: Sweep, scenario: Scenario) -> str:
    """Return the page, which names no file, supply point or member's tag."""
    sweep = anonymous(sweep, scenario)
    summary = sweep.summary
    notes = [Paragraph(warning, "note") for warning in summary["warnings"]]
    sections = [
        Section("sweep", "The sweep", [*_overview(sweep)]),
        Section("estimates", "Means and differences", [*views.estimates(sweep)]),
        Section("failures", "Runs that failed", [*_failures(sweep)]),
        Section("sensitivity", "Which keys matter", [*_sensitivity(sweep)]),
        Section("responses", "How the totals respond", [*_responses(sweep)]),
        Section("members", "The members", [*_members(sweep)]),
        Section("assumptions", "Notes from the runs", notes),
    ]
    html = page_html(scenario, summary["variant"], [], sections)
    return without_supply_points(html, [scenario])


def _overview(sweep: Sweep) -> Iterator[Block]:
    summary, definition = sweep.summary, sweep.summary["definition"]
    yield Paragraph(
        f"{summary['done']:,} of {wording.count(summary['runs'], 'run')} succeeded. "
        "Figures are the community's totals over a whole run, with money in "
        f"{summary['currency']}. They are named as the columns of runs.parquet.",
        "lead",
    )
    drawn = "a Sobol sample" if definition["method"] == "sobol" else "random draws"
    rows = [
        *(Row(k, [f"each of {_values(v)}"]) for k, v in definition["grid"].items()),
        *(
            Row(k, [f"{drawn} from {_values(v)}"])
            for k, v in definition["sample"].items()
        ),
    ]
    yield PageTable("What was varied", [], rows, "words")
    gaps = views.gaps(sweep)
    if len(spread := views.spread(sweep)):
        rows = [Row(name, views.worded(name, row)) for name, row in spread.iterrows()]
        caption = "Over the runs that have a value" if gaps else "Over all runs"
        yield PageTable(caption, ["Total", *spread.columns], rows)
    yield from (Paragraph(gap, "note") for gap in gaps.values())


def _values(values: Any) -> str:
    if isinstance(values, dict):
        return f"{values['low']:.10g} to {values['high']:.10g}"
    return wording.listed(map(as_text, values), most=12)


def _failures(sweep: Sweep) -> Iterator[Block]:
    if len(causes := views.causes(sweep)):
        yield Paragraph(
            "These are in none of the figures, which may therefore lean to one side. "
            "The error column of runs.parquet has every run's cause."
        )
        rows = [
            Row(f"{first}" + f" and {size - 1:,} more" * (size > 1), [error])
            for error, size, first in causes.head(_MOST_CAUSES).itertuples(index=False)
        ]
        yield PageTable("", ["Run", "Cause"], rows, "words")


def _sensitivity(sweep: Sweep) -> Iterator[Block]:
    if sweep.sensitivity is None or sweep.sensitivity.empty:
        return
    yield Paragraph(
        "Sobol indices give the share of a total's variance that a key explains: alone "
        "(first order), and together with other keys (total). The whiskers are 95% "
        "confidence intervals, which a larger sample narrows."
    )
    tables = views.index_tables(sweep)
    for n, (title, draws, own) in enumerate(islice(tables, _MOST_INDEX_CHARTS)):
        if own["total"].isna().all():
            yield Paragraph(f"{title}: no variance to explain; {draws}.", "note")
            continue
        leader = own.loc[own["total"].idxmax(), "key"]
        said = f"{title}: {leader} has the largest total index. {draws}."
        svg = inline_svg(figures.indices(own, str(n)))
        yield Chart(svg, f"Sobol indices of {title}", [said])
    if next(tables, None):
        yield Paragraph("The other indices are in sensitivity.parquet.", "note")


def _responses(sweep: Sweep) -> Iterator[Block]:
    keys, grid = views.varied(sweep), list(sweep.summary["definition"]["grid"])
    reading = [
        "For a listed key, a dot is the mean over the runs with that value, and the "
        "shade reaches from the lowest to the highest." * bool(grid),
        f"For a sampled number, a dot is a run; at most {figures.MOST_DOTS} are shown."
        * (len(keys) > len(grid)),
        f"Only the first {_MOST_KEYS} keys are shown." * (len(keys) > _MOST_KEYS),
    ]
    gaps = views.gaps(sweep)
    for metric in sweep.summary["metrics"]:
        runs = sweep.runs[[*keys, metric]].dropna(subset=metric)
        if len(runs):
            svg = inline_svg(figures.response(runs, metric, keys[:_MOST_KEYS], grid))
            title = f"{metric} against each key"
            said = filter(None, [f"{title}.", gaps.get(metric), *reading])
            yield Chart(svg, title, [*said])
            reading = []


def _members(sweep: Sweep) -> Iterator[Block]:
    if sweep.summary["members"] and sweep.summary["done"]:
        table = views.by_member(sweep, "saving")
        said = "Each member's saving: its mean, and its lowest and highest in any run."
        if len(table) > figures.MOST_ROWS:
            said += f" These are the first {figures.MOST_ROWS} of {len(table):,}."
        svg = inline_svg(figures.members(table, "saving"))
        yield Chart(svg, "The range of each member's saving", [said])
