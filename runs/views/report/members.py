"""What the members save, together and one by one, with no itemised bill."""

from collections.abc import Iterator

import pandas as pd

from commonwatt.config.limits import MOST_ITEMISED_MEMBERS
from commonwatt.runs.results import proposal, views
from commonwatt.runs.views import figures
from commonwatt.runs.views.figures.money import MOST_NAMED
from commonwatt.runs.views.language import tr, translatable
from commonwatt.runs.views.report import terms, wording
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
    chart,
)
from commonwatt.runs.views.report.statements import has_statements, saving_rows
from commonwatt.runs.views.report.wording import DASH, column, fixed

MOST_LISTED = 10_000  # This keeps the page under 5 MB.
_COLUMNS = {
    "baseline_bill": translatable("Bill today"),
    "bill": translatable("New bill"),
    "plant_income": translatable("Change in plants' income"),
    "benefit": translatable("Saving"),
    "investment": translatable("Investment"),
    "npv_with_value_left": translatable("Gain in all"),
}
_ROLES = {
    "plant": translatable("A plant. What it earns belongs to its owners."),
    "battery": translatable(
        "A battery that trades. What it earns belongs to its owners."
    ),
    "tertiary": translatable(
        "A neighbour. Its saving is outside the community's totals."
    ),
}


def savings(subject: Subject) -> Section:
    members, blocks = subject.members, list[Block]()
    if len(members) > 1 and members["benefit"].round(9).any():
        blocks += chart(
            figures.savings,
            subject.results,
            tr("Each member's saving"),
            tr("The saving is what a member pays today, less what it would pay."),
            tr("It includes the change in what its share of the plants earns.")
            * bool(members["plant_income"].any()),
            _joining(subject),
            terms.before_financing(subject) * bool(_joining(subject)),
        )
    if len(members):
        steps = proposal.community_saving_steps(subject.results)
        caption = tr(
            "From the members' bills to their saving {when}", when=subject.when
        )
        rows = saving_rows(subject, steps, column)
        blocks.append(PageTable(f"{caption} ({subject.symbol})", [], rows))
    if len(members) > MOST_NAMED:
        blocks.append(_spread(subject))
    elif len(members):
        blocks.append(_table(subject, members))
    others = subject.outcomes.drop(members.index)
    # What the community's own plants earn is in its account.
    owned = subject.results.inputs.participants.owned_by_community
    others = others.drop(owned, errors="ignore")
    if len(others):
        blocks += _others(subject, others)
    return Section("savings", tr("What each member saves"), blocks)


def all_members(subject: Subject) -> Section:
    members = subject.outcomes
    text = (
        tr(
            "Each member has a statement of its own, with its itemised bill. The "
            "statements are separate files, to be handed to each member alone."
        )
        if has_statements(subject)
        else tr(
            "No statements are written for over {number} members of one kind.",
            number=fixed(MOST_ITEMISED_MEMBERS),
        )
    )
    blocks: list[Block] = [Paragraph(text)]
    if len(members) > MOST_NAMED:
        blocks.append(_table(subject, members.head(MOST_LISTED)))
    if len(members) > MOST_LISTED:
        text = tr("These are the first {number}.", number=fixed(MOST_LISTED))
        blocks.append(Paragraph(text, "note"))
    return Section("statements", tr("Members' statements"), blocks)


def _joining(subject: Subject) -> str:
    gain = round(subject.year["joining_gain"], 2)
    values = {"amount": subject.money(abs(gain)), "when": subject.when}
    if gain > 0:
        return tr(
            "Sharing gains {amount} {when}, against each being alone: with the same "
            "panels and home batteries, but with no energy shared.",
            **values,
        )
    return bool(gain) * tr(
        "Sharing loses {amount} {when}, against each being alone: with the same "
        "panels and home batteries, but with no energy shared.",
        **values,
    )


def _table(subject: Subject, members: pd.DataFrame) -> PageTable:
    """Return a row for each of `members`, which are rows of `subject.outcomes`."""
    columns = {
        tr(heading): column(members[key], beside=members["baseline_bill"])
        for key, heading in _COLUMNS.items()
        if key in ("bill", "benefit") or members[key].round(9).any()
    }
    if members["payback_years"][members["investment"] > 0].notna().any():
        returns = members[["payback_years", "investment", "npv"]].itertuples(
            index=False
        )
        paybacks = [wording.payback(y, investment=i, npv=n) for y, i, n in returns]
        if set(paybacks) != {DASH}:
            columns[tr("Paid back after, years")] = paybacks
    rows = [
        Row(name, cells)
        for name, *cells in zip(members.index, *columns.values(), strict=True)
    ]
    caption = tr("Member by member, with the bills {when}", when=subject.when)
    return PageTable(f"{caption} ({subject.symbol})", [tr("Member"), *columns], rows)


def _spread(subject: Subject) -> PageTable:
    keys = [key for key in _COLUMNS if key != "plant_income"]
    spread = views.spread(subject.members[keys].dropna(axis=1))
    caption = tr("The range over the members, with the bills {when}", when=subject.when)
    return PageTable(
        f"{caption} ({subject.symbol})",
        ["", tr("Lowest"), tr("Middle"), tr("Highest")],
        [Row(tr(_COLUMNS[key]), column(values)) for key, values in spread.items()],
    )


def _others(subject: Subject, others: pd.DataFrame) -> Iterator[Block]:
    rows = [
        Row(name, [subject.money(saving), tr(_ROLES[kind])])
        for name, kind, saving in others.head(MOST_NAMED)[
            ["kind", "saving"]
        ].itertuples()
    ]
    headings = [tr("Name"), tr("Saving {when}", when=subject.when), tr("Role")]
    yield PageTable(tr("Besides the members"), headings, rows, "words")
    if len(others) > MOST_NAMED:
        text = tr("These are the first {number}.", number=fixed(MOST_NAMED))
        yield Paragraph(text, "note")
