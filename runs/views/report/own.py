"""The scenario's own charts, the community's account, and the batteries' use."""

from functools import partial

from commonwatt.runs.views.figures.own import scenario_chart
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import (
    Block,
    Chart,
    PageTable,
    Row,
    Section,
    Subject,
    chart,
)

_INCOME = {
    "incentives": "Incentives",
    "membership_fees": "Membership fees",
    "network_fees": "Fees on shared energy",
    "imbalance_charges": "Imbalance charges",
    "price_gap": "The auction's price gap",
    "storage_sales": "Energy sold from batteries",
    "from_plants": "From the plants, for the investor",
}
_OUTGOINGS = {
    "running_costs": "Running costs",
    "loan_payments": "Loan payments",
    "to_investor": "Paid to the investor",
    "social_fund": "Social fund",
    "paid_out": "Paid out to members",
}
_MOST_BATTERIES = 24


def charts(subject: Subject) -> Section:
    runs = subject.variants or subject.results
    blocks: list[Block] = []
    for own in subject.results.scenario.chart:
        for block in chart(
            partial(scenario_chart, title=own.title), runs, own.title, own.note
        ):
            assert isinstance(block, Chart)
            blocks.append(block._replace(description=own.title))
    return Section("charts", "The study in charts", blocks)


def account(subject: Subject) -> Section:
    results, totals = subject.results, subject.results.account
    amounts = {label: totals[key] for key, label in _INCOME.items()}
    amounts |= {label: -totals[key] for key, label in _OUTGOINGS.items()}
    if totals["paid_out"] < 0:
        amounts["Paid in by members"] = amounts.pop(_OUTGOINGS["paid_out"])
    amounts = {label: amount for label, amount in amounts.items() if round(amount, 2)}
    blocks: list[Block] = []
    if amounts and results.scenario.account:
        amounts["Kept by the community"] = totals["balance"]
        cells = wording.column(amounts.values())
        rows = [Row(label, [cell]) for label, cell in zip(amounts, cells, strict=True)]
        rows[-1] = rows[-1]._replace(strong=True)
        caption = f"Over {results.scenario.time.describe()}"
        blocks.append(PageTable(caption, ["Item", subject.currency], rows))
    return Section("account", "The community's own account", blocks)


def batteries(subject: Subject) -> Section:
    table, blocks = subject.results.batteries, []
    rows = [
        Row(
            row.battery,
            [
                wording.size(row.kwh, "kWh"),
                *(
                    wording.fixed(n)
                    for n in (row.discharged_kwh, row.cycles, row.replacements)
                ),
            ],
        )
        for row in table.itertuples()
    ]
    if 0 < len(rows) <= _MOST_BATTERIES and subject.results.scenario.time.years:
        headings = ["Battery", "Size", "Delivered (kWh)", "Full cycles", "Bought again"]
        blocks.append(
            PageTable(
                f"Over {subject.results.scenario.time.describe()}", headings, rows
            )
        )
    return Section("batteries", "How hard the batteries work", blocks)
