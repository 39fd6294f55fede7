"""The passages of a study's page that are computed, as Markdown by mark."""

import math
from collections.abc import Callable
from itertools import groupby

from .rows import Row
from .study import Cells, Finding, Trial


def quick_passages(trial: Trial) -> dict[str, str]:
    """What follows from the shipped run alone."""
    tables = {
        "exact": _figures(trial, "exact", lambda ours: f"{round(ours, 1):,.10g}"),
        "band": _figures(trial, "band", rounded),
        "order": _orderings(trial),
        "erratum": _errata(trial),
        **{mark: make(trial) for mark, make in trial.study.tables.items()},
    }
    passages = {mark: _markdown(cells) for mark, cells in tables.items() if cells[1:]}
    return {"score": _score(trial), **passages}


def slow_passages(trial: Trial) -> dict[str, str]:
    """What needs further runs."""
    makers = {"misses": _misses} if trial.misses else {}
    makers |= trial.study.slow_tables
    return {mark: _markdown(make(trial)) for mark, make in makers.items()}


def rounded(figure: float) -> str:
    """Three significant digits."""
    return "none" if math.isnan(figure) else f"{float(f'{figure:.3g}'):,.10g}"


def _score(trial: Trial) -> str:
    def count(kind: str) -> str:
        hits = [trial.findings[row.id].hit for row in _of_kind(trial, kind)]
        return f"{sum(hits)} of {len(hits)}"

    return (
        f"Commonwatt matches {count('exact')} figures that follow from published "
        f"inputs, and {count('order')} orderings. Of the figures that depend on "
        f"unpublished inputs, {count('band')} are within their bands. "
        f"**Misses in all: {len(trial.misses)}.**"
    )


def _figures(trial: Trial, kind: str, show: Callable[[float], str]) -> Cells:
    """Neighbouring rows of one quantity and member share a line."""
    cells = [["Rows", "Quantity", "Member", "Paper → ours (± allowed)"]]
    for (quantity, unit, member), neighbours in groupby(
        _of_kind(trial, kind), key=lambda row: (row.quantity, row.unit, row.member)
    ):
        rows = list(neighbours)
        pairs = [
            _marked(
                f"{row.variant}: {_printed(row)} → {show(trial.findings[row.id].ours)}",
                trial.findings[row.id].hit,
            )
            + f" (±{row.tolerance})"
            for row in rows
        ]
        ids = " to ".join(dict.fromkeys([rows[0].id, rows[-1].id]))
        cells.append([ids, f"`{quantity}`, {unit}", member, "; ".join(pairs)])
    return cells


def _orderings(trial: Trial) -> Cells:
    return [["Row", "Of", "Paper", "Ours", "Holds"]] + [
        [row.id, _subject(row), row.note, str(ours), "yes" if hit else "**no**"]
        for row in _of_kind(trial, "order")
        for ours, hit in [trial.findings[row.id]]
    ]


def _errata(trial: Trial) -> Cells:
    return [["Row", "Of", "Printed", "Should be", "Ours"]] + [
        [
            row.id,
            _subject(row),
            _printed(row),
            row.note,
            _span([trial.findings[row.id]]),
        ]
        for row in _of_kind(trial, "erratum")
    ]


def _misses(trial: Trial) -> Cells:
    study = trial.study
    columns = {"Ours": [trial.findings]} | {
        heading: [Trial(study, changes).findings for changes in runs(trial)]
        for heading, runs in study.experiments.items()
    }
    causes = {row: cause for cause, rows in study.causes.items() for row in rows}
    cells = [["Row", "Of", "Cause", "Paper", *columns]]
    for row in trial.misses:
        spans = [_span([run[row.id] for run in runs]) for runs in columns.values()]
        cause = causes.get(row.id, "**unexplained**")
        cells.append([row.id, _subject(row), cause, _printed(row), *spans])
    counts = [
        _range([sum(found.hit is False for found in run.values()) for run in runs])
        for runs in columns.values()
    ]
    return [*cells, ["", "Misses among all rows", "", "", *counts]]


def _span(findings: list[Finding]) -> str:
    """The range over some runs, marked if every one of them misses."""
    if isinstance(findings[0].ours, str):
        text = f"holds in {sum(found.hit for found in findings)} of {len(findings)}"
    else:
        text = _range([found.ours for found in findings])
    return _marked(text, any(found.hit is not False for found in findings))


def _range(figures: list[float]) -> str:
    return " to ".join(dict.fromkeys(map(rounded, (min(figures), max(figures)))))


def _marked(text: str, hit: bool | None) -> str:
    return text if hit else f"**{text}**"


def _of_kind(trial: Trial, kind: str) -> list[Row]:
    return [row for row in trial.rows if row.kind == kind]


def _subject(row: Row) -> str:
    variant = "" if row.variant == "all" else f", {row.variant}"
    return f"`{row.quantity}`, {row.member}{variant}"


def _printed(row: Row) -> str:
    return f"{row.paper:,.10g}" if row.value else ""


def _markdown(cells: Cells) -> str:
    heading, *body = (f"| {' | '.join(line)} |" for line in cells)
    return "\n".join([heading, "|---" * len(cells[0]) + "|", *body])
