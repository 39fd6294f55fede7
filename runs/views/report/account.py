"""The community's own account, and its business plan."""

from collections.abc import Iterator

from commonwatt.runs.results import views
from commonwatt.runs.views.language import tr, translatable
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
    sentences,
)
from commonwatt.runs.views.report.wording import column, fixed

_INCOME = {
    "entry_fees": translatable("Entry fees"),
    "membership_fees": translatable("Membership fees"),
    "subscription_fees": translatable("Fees for the power subscribed"),
    "plant_income": translatable("Income of the community's plants"),
    "incentives": translatable("Incentives"),
    "network_fees": translatable("Fees on shared energy"),
    "imbalance_charges": translatable("Charges for missed forecasts"),
    "price_gap": translatable("The gap between buyers' and sellers' prices"),
    "storage_sales": translatable("Energy sold from batteries"),
    "from_plants": translatable("From the plants, for the investor"),
    "paid_in": translatable("Paid in by members"),
}
_OUTGOINGS = {
    "purchases": translatable("Equipment, less grants and financing"),
    "upkeep": translatable("Upkeep"),
    "replacements": translatable("Replacements"),
    "running_costs": translatable("Running costs"),
    "plant_fees": translatable("Fees to the scheme's operator"),
    "loan_payments": translatable("Loan payments"),
    "to_investor": translatable("Paid to the investor"),
    "social_fund": translatable("Social fund"),
    "to_producers": translatable("Incentives for producers"),
    "to_consumers": translatable("Incentives for consumers"),
    "paid_out": translatable("Paid out to members"),
}
# The columns of the business plan, with the sign that each is shown with.
_PLAN = {
    "entry_fees": (translatable("Entry fees"), 1),
    "income": (translatable("Income"), 1),
    "paid_in": (translatable("Paid in by members"), 1),
    "costs": (translatable("Costs"), -1),
    "passed_on": (translatable("Passed on"), -1),
    "loan_payments": (translatable("Loan payments"), -1),
    "equipment": (translatable("Equipment"), -1),
    "paid_out": (translatable("Paid out to members"), -1),
    "cash_flow": (translatable("Cash flow"), 1),
    "cash": (translatable("Cash held"), 1),
    "debt": (translatable("Debt outstanding"), 1),
}
_LEVERS = {
    "account.membership_per_month": (translatable("Fee for each member, a month"), 2),
    "account.fee_per_kwp_year": (translatable("Fee for each kWp, a year"), 2),
    "sharing.price": (translatable("Price of a shared kWh"), 4),
}


def account(subject: Subject) -> Section:
    blocks: list[Block] = []
    if subject.results.has_account and (totals := list(income_and_outgoings(subject))):
        blocks = [*totals, *_plan(subject), *_break_even(subject)]
        blocks.insert(0, Paragraph(subject.verdict(_verdict(subject)), "lead"))
    return Section("account", tr("The community's own account"), blocks)


def _verdict(subject: Subject) -> str:
    plan, money = subject.results.business_plan, subject.money
    cash, cover = plan["cash"], plan["debt_service_cover"]
    values = {"length": subject.length, "amount": money(abs(round(cash.iloc[-1], 2)))}
    said = [
        tr("After {length} the account lacks {amount}.", **values)
        if cash.iloc[-1] < -0.005
        else tr("After {length} the account holds {amount}.", **values)
    ]
    if cash.min() < -0.005 and cash.min() < cash.iloc[-1]:
        year = plan.loc[cash.idxmin(), "year"]
        said.append(
            tr(
                "In year {year} it lacks {amount}.",
                year=year,
                amount=money(-cash.min()),
            )
            if year
            else tr("At the start it lacks {amount}.", amount=money(-cash.min()))
        )
    if (paid_in := plan["paid_in"].sum()) > 0.005:
        said.append(
            tr("The members pay in {amount} to cover its costs.", amount=money(paid_in))
        )
    if cover.min() > 0:
        said.append(
            tr(
                "In its tightest year, its income after costs is {cover} times the "
                "loan payments.",
                cover=fixed(cover.min(), 2),
            )
        )
    return sentences(*said)


def income_and_outgoings(subject: Subject) -> Iterator[PageTable]:
    """Yield the table of the account's totals, unless they are all zero."""
    totals = subject.results.account
    gross = totals | {"paid_out": totals["paid_out"] + totals["paid_in"]}
    amounts = {label: gross[key] for key, label in _INCOME.items()}
    amounts |= {label: -gross[key] for key, label in _OUTGOINGS.items()}
    amounts = {tr(label): money for label, money in amounts.items() if round(money, 2)}
    if amounts:
        amounts[tr("Balance")] = totals["balance"]
        cells = zip(amounts, column(amounts.values()), strict=True)
        rows = [Row(label, [cell]) for label, cell in cells]
        rows[-1] = rows[-1]._replace(strong=True)
        caption = wording.capitalised(tr("over {length}", length=subject.length))
        yield PageTable(caption, [tr("Item"), subject.symbol], rows)


def _plan(subject: Subject) -> Iterator[Block]:
    plan = subject.results.business_plan
    if not views.covers_a_year(subject.results):
        return
    shown = [k for k in _PLAN if k == "cash" or plan[k].round(2).any()]
    largest = [plan[shown].abs().max(axis=None)]
    columns = {
        tr(_PLAN[key][0]): column(_PLAN[key][1] * plan[key], beside=largest)
        for key in shown
    }
    has_cover = (plan["debt_service_cover"] > 0).any()
    if has_cover:
        covers = [fixed(cover, 2) for cover in plan["debt_service_cover"]]
        columns[tr("Debt service cover")] = covers
    heads = [str(year) if year else tr("Start") for year in plan["year"]]
    rows = [Row(h, cells) for h, *cells in zip(heads, *columns.values(), strict=True)]
    caption = f"{tr('Business plan')} ({subject.symbol})"
    yield PageTable(caption, [tr("Year"), *columns], rows, "wide")
    note = sentences(
        tr(
            "Cash and debt are those at each year's end. Cash earns and costs no "
            "interest."
        ),
        ("passed_on" in shown)
        * tr(
            "Passed on is what goes to producers, consumers, an investor or a social "
            "fund."
        ),
        bool(has_cover)
        * tr(
            "The debt service cover is the income, less the costs and what is passed "
            "on, divided by the loan payments. Below 1, they cannot be met from it."
        ),
    )
    yield Paragraph(note, "note")


def _break_even(subject: Subject) -> Iterator[Block]:
    table = subject.results.break_even
    if table.empty or not views.covers_a_year(subject.results):
        return
    rows = [
        Row(tr(_LEVERS[key][0]), [fixed(value, _LEVERS[key][1]) for value in values])
        for key, *values in table.itertuples(index=False)
    ]
    headings = [
        "",
        tr("In the plan"),
        tr("To break even by the end"),
        tr("To never run short"),
    ]
    caption = f"{tr('What the account needs to charge')} ({subject.symbol})"
    yield PageTable(caption, headings, rows)
    note = sentences(
        tr(
            "Each row is enough by itself, with the others as in the plan, and with "
            "nothing paid in or out."
        ),
        bool(table["in_every_year"].isna().any())
        * tr("A dash means that money is lacking before this income begins."),
    )
    yield Paragraph(note, "note")
