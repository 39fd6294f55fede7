"""Who joined, left or bought equipment, and who bears the costs of those who left."""

import pandas as pd

from commonwatt.runs.results.change import ChangeResults
from commonwatt.runs.views import figures
from commonwatt.runs.views.language import tr, translatable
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
from commonwatt.runs.views.report.wording import column, fixed, listed

_MOST_ROWS = 30
_EVENTS = {
    "joins": translatable("Join"),
    "leaves": translatable("Leave"),
    "buys_pv": translatable("Buy panels"),
    "buys_battery": translatable("Buy a battery"),
}
_SHARES = {
    "sold": translatable(
        "Shares in plants and shared batteries change hands at what was paid for "
        "them, written off over their life."
    ),
    "given": translatable(
        "Shares in plants and shared batteries change hands for nothing."
    ),
    "kept": translatable(
        "Those who leave keep their shares in plants and shared batteries."
    ),
}


def change(subject: Subject) -> Section:
    own, title = subject.results.change, tr("How the community changes")
    if own is None:
        return Section("change", title, [])
    totals = {name: fixed(value) for name, value in own.totals.items()}
    blocks = chart(
        figures.membership,
        subject.results,
        title,
        tr(
            "The number of members goes from {start} to {end}, as {joined} join and "
            "{left} leave. The totals in this report count every household, member or "
            "not.",
            start=totals["members_at_start"],
            end=totals["members_at_end"],
            joined=totals["joined"],
            left=totals["left"],
        ),
        tr(
            "After the start, {panels} buy panels and {batteries} buy a battery, for "
            "{amount} in all.",
            panels=totals["bought_pv"],
            batteries=totals["bought_battery"],
            amount=subject.money(own.totals["later_investment"]),
        )
        * bool(own.totals["bought_pv"] + own.totals["bought_battery"]),
        tr(
            "Households' choices follow assumed rules of behaviour, and are no "
            "forecast."
        )
        * bool((own.events["cause"] == "chosen").any()),
    )
    if len(own.events):
        blocks.append(_events(own.events))
    return Section("change", title, [*blocks, *_burdens(subject, own)])


def _events(events: pd.DataFrame) -> PageTable:
    kinds = [kind for kind in _EVENTS if (events["event"] == kind).any()]
    rows = [
        Row(str(year), [listed(own.loc[own["event"] == k, "member"], 4) for k in kinds])
        for year, own in events.groupby("year")
    ]
    headings = [tr("Year"), *(tr(_EVENTS[kind]) for kind in kinds)]
    return PageTable(tr("What happens as each year begins"), headings, rows, "words")


def _burdens(subject: Subject, own: ChangeResults) -> list[Block]:
    table, totals, scenario = own.burdens, own.totals, subject.results.scenario
    if table.empty:
        return []
    text = sentences(
        tr(
            "Over {length}, the others bear {costs} of costs that those who left would "
            "have borne, and take over {income} of their income from plants.",
            length=subject.length,
            costs=subject.money(totals["inherited_costs"]),
            income=subject.money(totals["inherited_income"]),
        )
        * bool(totals["left"]),
        tr(_SHARES[scenario.change.shares])
        * bool(table["paid_for_shares"].any() or scenario.change.states("shares")),
    )
    shown, half = table, _MOST_ROWS // 2
    if len(table) > _MOST_ROWS:
        shown = pd.concat([table.head(half), table.tail(half)])
    columns = [column(shown[name]) for name in shown]
    rows = [Row(n, cells) for n, *cells in zip(shown.index, *columns, strict=True)]
    headings = [
        tr("Member"),
        tr("Costs taken over"),
        tr("Income taken over"),
        tr("Paid for shares"),
    ]
    caption = f"{tr('Who bears the costs of those who left')} ({subject.symbol})"
    note = sentences(
        tr("A negative amount was handed on, or received."),
        tr("These are the {number} at each end.", number=half) * (shown is not table),
    )
    return [
        Paragraph(text),
        PageTable(caption, headings, rows),
        Paragraph(note, "note"),
    ]
