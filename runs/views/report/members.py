"""The report's list of members, with their totals and no itemised bill."""

import pandas as pd

from commonwatt.config.limits import MOST_ITEMISED_MEMBERS
from commonwatt.runs.views.figures.money import MOST_NAMED
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
)
from commonwatt.runs.views.report.statements import has_statements

MOST_LISTED = 10_000  # This keeps the page under 5 MB.


def all_members(subject: Subject) -> Section:
    members = subject.outcomes
    text = (
        "Each member has a statement of its own, with its itemised bill. The "
        "statements are separate files, to be handed to each member alone."
        if has_statements(subject)
        else f"No statements are written for over {MOST_ITEMISED_MEMBERS:,} members of "
        "one kind. members.csv has everyone's totals, and in Python, "
        "results.bills(member) itemises any bill."
    )
    blocks: list[Block] = [Paragraph(text)]
    if len(members) > MOST_NAMED:
        blocks.append(members_table(subject, members.head(MOST_LISTED)))
    if len(members) > MOST_LISTED:
        blocks.append(Paragraph(f"These are the first {MOST_LISTED:,}.", "note"))
    return Section("statements", "Members' statements", blocks)


def members_table(subject: Subject, members: pd.DataFrame) -> PageTable:
    """Return a row for each of `members`, which are rows of `subject.outcomes`."""
    returns = members[["payback_years", "investment", "npv"]].itertuples(index=False)
    columns = {
        heading: wording.column(members[key], beside=members["baseline_bill"])
        for key, heading in (
            ("baseline_bill", "Bill today"),
            ("bill", "New bill"),
            ("plant_income", "From plants"),
            ("benefit", "Saving"),
            ("investment", "Investment"),
            ("npv", "Net present value"),
        )
        if key in ("bill", "benefit") or members[key].any()
    }
    paybacks = [wording.payback(y, investment=i, npv=n) for y, i, n in returns]
    if set(paybacks) != {wording.DASH}:
        columns["Payback, years"] = paybacks
    rows = [
        Row(name, cells)
        for name, *cells in zip(members.index, *columns.values(), strict=True)
    ]
    caption = f"Member by member, in {subject.currency}; bills are for {subject.period}"
    return PageTable(caption, ["Member", *columns], rows)
