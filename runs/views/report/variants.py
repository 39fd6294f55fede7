"""The variants side by side, for the community and for each member."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from commonwatt.runs.results import views
from commonwatt.runs.results.totals import comparison_table
from commonwatt.runs.views import figures
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.answer import verdict
from commonwatt.runs.views.report.assumptions import set_up
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
    chart,
)

_MOST_COLUMNS = 8  # fit across a printed page
_MOST_CELLS = 12_000  # in each table of members and variants


def side_by_side(subject: Subject) -> Section:
    title = "The variants side by side"
    if not subject.variants:
        return Section("variants", title, [])
    table = comparison_table(subject.variants)
    why = (
        "is shown in detail below, because it comes first: a run given in steps has "
        "no net present value to choose by."
        if math.isnan(subject.results.community["npv"])
        else "has the highest net present value, and so is shown in detail below."
    )
    blocks: list[Block] = [
        Paragraph(f"{subject.chosen} {why} {verdict(subject)}", "lead"),
        *chart(
            figures.variants,
            subject.variants,
            f"The {len(table):,} variants are different plans for the same community.",
            "The net present value is what a plan gains over the whole run, after all "
            "its costs, in today's money. Above zero, it does better than keeping "
            "the money at interest." * bool(table["npv"].notna().all()),
            "What is best for the community need not be best for every member, nor "
            "for the climate: the tables below show each.",
        ),
        *_differences(subject),
        _totals(subject, table),
        *_members(subject),
    ]
    return Section("variants", title, blocks)


def _differences(subject: Subject) -> Iterator[PageTable]:
    plans = pd.DataFrame([set_up(one) for one in subject.variants.values()])
    plans = plans.fillna("None").set_axis(list(subject.variants))
    plans = plans.loc[:, plans.nunique() > 1]
    if not plans.empty:
        rows = [
            Row(name, cells, name == subject.chosen)
            for name, *cells in plans.itertuples()
        ]
        yield PageTable("The main differences", ["Variant", *plans], rows, "words")


def _totals(subject: Subject, table: pd.DataFrame) -> PageTable:
    returns = table[["payback_years", "investment", "npv"]].itertuples(index=False)
    columns = {
        "Investment": wording.column(table["investment"]),
        "Saved on bills": wording.column(table["saving"]),
        "Net present value": wording.column(table["npv"]),
        "Return (IRR)": [wording.percent(irr, 1) for irr in table["irr"]],
        "Payback, years": [
            wording.payback(years, investment=paid, npv=npv)
            for years, paid, npv in returns
        ],
        "Self-sufficiency": [
            wording.percent(share) for share in table["self_sufficiency"]
        ],
        "CO₂ avoided, kg": wording.column(table["co2_avoided_kg"]),
        "Fairness": [wording.fixed(index, 2) for index in table["fairness"]],
    }
    columns = {k: cells for k, cells in columns.items() if set(cells) != {wording.DASH}}
    rows = [
        Row(name, cells, name == subject.chosen)
        for name, *cells in zip(table["variant"], *columns.values(), strict=True)
    ]
    caption = f"The community over the whole run, in {_currency(subject)}"
    return PageTable(caption, ["Variant", *columns], rows)


def _members(subject: Subject) -> Iterator[Block]:
    outcomes = views.by_variant(subject.variants)
    shown = outcomes.head(_MOST_CELLS // len(subject.variants))
    for key, what in (
        ("benefit", f"saving in {subject.period}"),
        ("npv", "net present value"),
    ):
        if shown[key].notna().any(axis=None):
            caption = f"Each member's {what}, in {_currency(subject)}"
            yield from _matrix(caption, shown[key])
    if len(shown) < len(outcomes):
        yield Paragraph(
            f"To keep this file small, these tables have the first {len(shown):,} of "
            f"{len(outcomes):,} members. Each variant's members.csv has them all.",
            "note",
        )


def _matrix(caption: str, table: pd.DataFrame) -> Iterator[PageTable]:
    """Yield a table of members x variants, transposed or split to fit a page."""
    corner = "Member"
    if len(table.columns) > max(_MOST_COLUMNS, len(table)):
        table, corner = table.T, "Variant"
    cells = wording.column(table.to_numpy().ravel())
    rows = np.array(cells, dtype=object).reshape(table.shape)
    for first in range(0, len(table.columns), _MOST_COLUMNS):
        part = slice(first, first + _MOST_COLUMNS)
        yield PageTable(
            caption + " (continued)" * bool(first),
            [corner, *table.columns[part]],
            [Row(n, list(row[part])) for n, row in zip(table.index, rows, strict=True)],
        )


def _currency(subject: Subject) -> str:
    used = {results.scenario.currency for results in subject.variants.values()}
    return " or ".join(sorted(used))
