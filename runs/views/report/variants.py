"""The variants side by side, for the community and for each member."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from commonwatt.runs.results import views
from commonwatt.runs.results.member_years import members_payback
from commonwatt.runs.results.ranking import best_of, comparable_groups
from commonwatt.runs.results.totals import comparison_table
from commonwatt.runs.views import figures
from commonwatt.runs.views.language import tr
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.assumptions import set_up
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
    chart,
    sentences,
)
from commonwatt.runs.views.report.wording import (
    DASH,
    column,
    fixed,
    percent,
)

_MOST_COLUMNS = 8  # fit across a printed page
_MOST_CELLS = 12_000  # in each table of members and variants


def side_by_side(subject: Subject) -> Section:
    title = tr("The variants side by side")
    if not subject.variants:
        return Section("variants", title, [])
    groups = comparable_groups(subject.variants)
    compared = {name: subject.variants[name] for name in groups[0]}
    blocks: list[Block] = [Paragraph(sentences(*_choice(subject, groups)), "lead")]
    if len(compared) > 1:
        blocks += chart(
            figures.variants,
            compared,
            title,
            tr("These variants are different plans under the same assumptions."),
            tr(
                "What is best for the community need not be best for every member, nor "
                "for the climate: the tables below show each."
            ),
        )
    blocks += [*_differences(subject), *_totals(subject, groups), *_members(subject)]
    return Section("variants", title, blocks)


def _choice(subject: Subject, groups: list[list[str]]) -> Iterator[str]:
    name = subject.chosen
    if math.isnan(subject.results.community["npv"]) or len(groups[0]) == 1:
        yield tr("This report details {name}, because it comes first.", name=name)
    else:
        yield tr(
            "This report details {name}, which gains most of the {number} variants "
            "that can be compared with it.",
            name=name,
            number=fixed(len(groups[0])),
        )
    if len(groups) > 1:
        yield tr(
            "The other variants assume other members, prices, weather or interest, and "
            "so are not ranked against it."
        )


def _differences(subject: Subject) -> Iterator[PageTable]:
    plans = pd.DataFrame([set_up(one) for one in subject.variants.values()])
    plans = plans.fillna(DASH).set_axis(list(subject.variants))
    plans = plans.loc[:, plans.nunique() > 1]
    if not plans.empty:
        rows = [
            Row(name, cells, name == subject.chosen)
            for name, *cells in plans.itertuples()
        ]
        yield PageTable(
            tr("The main differences"), [tr("Variant"), *plans], rows, "words wide"
        )


def _totals(subject: Subject, groups: list[list[str]]) -> Iterator[Block]:
    runs = subject.variants
    table = comparison_table(runs).set_index("variant")
    columns = {
        tr("Investment"): column(table["investment"]),
        tr("Saving"): column(table["saving"]),
        tr("Gain in all"): column(table["npv_with_value_left"]),
        tr("Net present value"): column(table["npv"]),
        tr("Yearly return"): [percent(irr, 1) for irr in table["irr"]],
        tr("Paid back after, years"): [
            wording.payback(
                members_payback(one),
                investment=one.community["investment"],
                npv=one.community["npv"],
            )
            for one in runs.values()
        ],
        tr("Self-sufficiency"): [percent(share) for share in table["self_sufficiency"]],
        f"{tr('CO₂ avoided')}, kg": column(table["co2_avoided_kg"]),
        tr("Fairness score"): [fixed(index, 2) for index in table["fairness"]],
    }
    columns = {k: cells for k, cells in columns.items() if set(cells) != {DASH}}
    cells = {n: own for n, *own in zip(runs, *columns.values(), strict=True)}
    is_ranked, rows = table["npv"].notna().all(), []
    for number, group in enumerate(groups, start=1):
        if 1 < len(groups) < len(runs):
            rows.append(Row(tr("Assumptions {number}", number=number), []))
        best = best_of(runs, group) if is_ranked and len(group) > 1 else None
        rows += [Row(name, cells[name], name == best) for name in group]
    caption = f"{tr('The community over the whole period')} ({_currency(subject)})"
    yield PageTable(caption, [tr("Variant"), *columns], rows, "wide")
    if any(row.strong for row in rows):
        text = tr(
            "Bold marks the highest gain among the variants with equal assumptions."
        )
        yield Paragraph(text, "note")


def _members(subject: Subject) -> Iterator[Block]:
    outcomes = views.by_variant(subject.variants)
    shown = outcomes.head(_MOST_CELLS // len(subject.variants))
    for key, what in (
        ("benefit", tr("Saving {when}", when=subject.when)),
        ("gain", tr("Gain in all")),
    ):
        if shown[key].notna().any(axis=None):
            caption = tr("{figure}, for each member", figure=what)
            yield from _matrix(f"{caption} ({_currency(subject)})", shown[key])
    if len(shown) < len(outcomes):
        text = tr("These are the first {number}.", number=fixed(len(shown)))
        yield Paragraph(text, "note")


def _matrix(caption: str, table: pd.DataFrame) -> Iterator[PageTable]:
    """Yield a table of members x variants, transposed or split to fit a page."""
    corner = tr("Member")
    if len(table.columns) > max(_MOST_COLUMNS, len(table)):
        table, corner = table.T, tr("Variant")
    cells = column(table.to_numpy().ravel())
    rows = np.array(cells, dtype=object).reshape(table.shape)
    for first in range(0, len(table.columns), _MOST_COLUMNS):
        part = slice(first, first + _MOST_COLUMNS)
        yield PageTable(
            caption,
            [corner, *table.columns[part]],
            [Row(n, list(row[part])) for n, row in zip(table.index, rows, strict=True)],
        )


def _currency(subject: Subject) -> str:
    used = {results.scenario.currency for results in subject.variants.values()}
    return "/".join(map(wording.symbol, sorted(used)))
