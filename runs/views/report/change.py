"""Who joined, left or bought equipment, and who bears the costs of those who left."""

import pandas as pd

from commonwatt.runs.results.change import ChangeResults
from commonwatt.runs.views import figures
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
    chart,
)
from commonwatt.runs.views.report.wording import amount, count

_TITLE = "How the community changes"
_MOST_ROWS = 30
_EVENTS = {
    "joins": "Join",
    "leaves": "Leave",
    "buys_pv": "Buy panels",
    "buys_battery": "Buy a battery",
}
_SHARES = {
    "sold": "Shares in plants and shared batteries change hands at what was paid for "
    "them, written off over their life.",
    "given": "Shares in plants and shared batteries change hands for nothing.",
    "kept": "Those who leave keep their shares in plants and shared batteries.",
}


def change(subject: Subject) -> Section:
    own = subject.results.change
    if own is None:
        return Section("change", _TITLE, [])
    totals = own.totals
    blocks = chart(
        figures.membership,
        subject.results,
        f"The community starts with {count(int(totals['members_at_start']), 'member')} "
        f"and ends with {totals['members_at_end']:,}, after "
        f"{count(int(totals['joined']), 'arrival')} and "
        f"{count(int(totals['left']), 'departure')}. The totals in this report count "
        "every household, member or not.",
        (
            f"After the start, {totals['bought_pv']:,} bought panels and "
            f"{totals['bought_battery']:,} a battery, for "
            f"{amount(totals['later_investment'], subject.currency)} in all."
        )
        * bool(totals["bought_pv"] + totals["bought_battery"]),
        "Households' choices follow assumed rules of behaviour, and are no forecast."
        * bool((own.events["cause"] == "chosen").any()),
    )
    if len(own.events):
        blocks.append(_events(own.events))
    return Section("change", _TITLE, [*blocks, *_burdens(subject, own)])


def _events(events: pd.DataFrame) -> PageTable:
    kinds = [kind for kind in _EVENTS if (events["event"] == kind).any()]
    rows = [
        Row(
            str(year),
            [wording.listed(own.loc[own["event"] == k, "member"], 4) for k in kinds],
        )
        for year, own in events.groupby("year")
    ]
    headings = ["Year", *(_EVENTS[kind] for kind in kinds)]
    return PageTable("What happens as each year begins", headings, rows, "words")


def _burdens(subject: Subject, own: ChangeResults) -> list[Block]:
    table, totals, currency = own.burdens, own.totals, subject.currency
    if table.empty:
        return []
    scenario = subject.results.scenario
    text = (
        f"Over {scenario.time.describe()}, the others bear "
        f"{amount(totals['inherited_costs'], currency)} of running costs, loan "
        "payments, upkeep and replacements that those who left would have borne, and "
        f"take over {amount(totals['inherited_income'], currency)} of their income "
        "from plants. "
    ) * bool(totals["left"])
    text += _SHARES[scenario.change.shares] * bool(scenario.plant or scenario.battery)
    shown = table
    if len(table) > _MOST_ROWS:
        shown = pd.concat([table.head(_MOST_ROWS // 2), table.tail(_MOST_ROWS // 2)])
    columns = [wording.column(shown[name]) for name in shown]
    rows = [Row(n, cells) for n, *cells in zip(shown.index, *columns, strict=True)]
    headings = ["Member", "Costs taken over", "Income taken over", "Paid for shares"]
    caption = f"Who bears the costs of those who left, in {currency}"
    note = "A negative amount was handed on, or received." + (
        f" These are {_MOST_ROWS // 2} from each end; change_members.csv has all."
    ) * (len(table) > _MOST_ROWS)
    return [
        Paragraph(text),
        PageTable(caption, headings, rows),
        Paragraph(note, "note"),
    ]
