"""The report's summary of the outcome, for the community and for each home."""

import math
from collections.abc import Iterator

import pandas as pd

from commonwatt.runs.results import views
from commonwatt.runs.views import figures
from commonwatt.runs.views.figures.money import MOST_NAMED
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
    Tile,
    Tiles,
    chart,
)
from commonwatt.runs.views.report.members import members_table
from commonwatt.runs.views.report.wording import amount, percent


def answer(subject: Subject) -> Section:
    title = f"In short: {subject.chosen}" if subject.variants else "In short"
    blocks: list[Block] = [
        Paragraph(verdict(subject), "lead"),
        Tiles([*_money_tiles(subject), *_energy_tiles(subject)]),
    ]
    return Section("answer", title, blocks)


def savings(subject: Subject) -> Section:
    homes, blocks = views.homes(subject.results), list[Block]()
    if len(homes) > 1 and homes["benefit"].round(9).any():
        blocks += chart(figures.savings, subject.results, *_about_homes(subject, homes))
    if len(homes) > MOST_NAMED:
        blocks.append(_spread(subject, homes))
    elif len(homes):
        blocks.append(members_table(subject, homes))
    others = subject.outcomes.drop(homes.index).head(MOST_NAMED)
    if len(others):
        blocks += _others(subject, others)
    return Section("savings", "What each member saves", blocks)


def verdict(subject: Subject) -> str:
    totals, currency = subject.results.community, subject.currency
    saving, investment = subject.year["saving"], totals["investment"]
    verb = "fall" if saving > 0 else "rise"
    change = f"{verb} by {amount(abs(saving), currency)}"
    bills = (
        f"bills {change if round(saving, 2) else 'do not change'} in {subject.period}"
    )
    if sources := _outside_money(subject):
        text = f"{_financed_verdict(subject, sources)} The community's {bills}."
        if subject.results.account["from_investor"]:
            returned = amount(subject.results.account["to_investor"], currency)
            length = subject.results.scenario.time.describe()
            text += f" The investor gets {returned} back over {length}."
        if totals["npv"] < 0:
            text += " Once all costs and interest are counted, the members lose money."
        return text
    if not investment:
        return f"With nothing to invest, the community's {bills}."
    text = (
        f"For an investment of {amount(investment, currency)}, the community's {bills}."
    )
    if math.isnan(totals["npv"]):
        return text
    length = subject.results.scenario.time.describe()
    if _invested_later(subject):
        text = (
            f"Over {length}, {amount(investment, currency)} is invested, and bills "
            f"{'fall' if totals['saving'] > 0 else 'rise'} by "
            f"{amount(abs(totals['saving']), currency)}."
        )
    if math.isnan(totals["payback_years"]):
        return f"{text} The money is not earned back within {length}."
    text += f" The money is back after {totals['payback_years']:.1f} years"
    if totals["npv"] < 0:
        interest = wording.rate(subject.results.scenario.finance.discount_rate)
        return f"{text}, but over {length} it earns less than {interest} a year."
    return f"{text}."


def _outside_money(subject: Subject) -> dict[str, float]:
    """Return what a lender and an investor pay at the start, by their description."""
    account = subject.results.account
    paid = {"a loan": account["borrowed"], "an investor": account["from_investor"]}
    return {source: money for source, money in paid.items() if money}


def _price(subject: Subject) -> float:
    """Return what the equipment costs after grants, whoever puts up the money."""
    own = subject.results.community["investment"]
    return float(own + sum(_outside_money(subject).values()))


def _financed_verdict(subject: Subject, sources: dict[str, float]) -> str:
    currency, own = subject.currency, subject.results.community["investment"]
    parts = [f"{amount(own, currency)} from the members"] * bool(round(own, 2))
    parts += [f"{amount(paid, currency)} from {name}" for name, paid in sources.items()]
    price = amount(_price(subject), currency)
    return f"The equipment costs {price}, with {wording.listed(parts)}."


def _invested_later(subject: Subject) -> bool:
    change = subject.results.change
    return bool(change and change.totals["later_investment"])


def _money_tiles(subject: Subject) -> Iterator[Tile]:
    totals, currency = subject.results.community, subject.currency
    length = subject.results.scenario.time.describe()
    is_financed = bool(_outside_money(subject))
    if _price(subject) or totals["grant"]:
        grants = f", after {amount(totals['grant'], currency)} of grants"
        when = f"over {length}" if _invested_later(subject) else "at the start"
        detail = f"paid {when}" + grants * bool(totals["grant"])
        if is_financed:
            detail += f"; members pay {amount(totals['investment'], currency)} of it"
        yield Tile("What it costs", amount(_price(subject), currency), detail)
    detail = "against today's bills"
    if len(subject.results.community_years) > 1:
        detail = (
            f"and {amount(totals['saving'], currency)} over {length}, before upkeep"
        )
    saving = amount(subject.year["saving"], currency)
    yield Tile(f"Saved in {subject.period}", saving, detail)
    if math.isnan(totals["npv"]):
        return
    if totals["investment"]:
        years, irr = totals["payback_years"], totals["irr"]
        yield Tile(
            "Members' own money is back in" if is_financed else "Pays back in",
            f"more than {length}" if math.isnan(years) else f"{years:.1f} years",
            "" if math.isnan(irr) else f"a return of {percent(irr, 1)} a year (IRR)",
        )
    detail = f"the gain over {length}, after all costs, in today's money"
    yield Tile("Net present value", amount(totals["npv"], currency), detail)


def _energy_tiles(subject: Subject) -> Iterator[Tile]:
    year = subject.year
    if year["generation_kwh"]:
        detail = "of what is generated"
        if year["load_kwh"]:
            detail += f"; it covers {percent(year['self_sufficiency'])} of consumption"
        yield Tile("Stays in the community", percent(year["self_consumption"]), detail)
    if subject.results.scenario.grid.co2_g_per_kwh is not None:
        detail = f"in {subject.period}, by buying less from the grid"
        if subject.results.assets["co2_kg"].any():
            detail += ", less what the equipment emits"
        yield Tile("CO₂ avoided", wording.mass(year["co2_avoided_kg"]), detail)


def _about_homes(subject: Subject, homes: pd.DataFrame) -> Iterator[str]:
    lowest, _, highest = views.spread(homes[["benefit"]])["benefit"]
    yield (
        f"Homes save from {amount(lowest, subject.currency)} to "
        f"{amount(highest, subject.currency)} in {subject.period}, against what they "
        "pay today."
        + " That includes their share of what the plants earn."
        * bool(homes["plant_income"].any())
    )
    if losers := int((homes["benefit"].round(2) < 0).sum()):
        yield f"{wording.count(losers, 'home')} would pay more than today."
    if losers := int((homes["npv"].round(2) < 0).sum()):
        yield (
            f"Once all costs and interest are counted, {wording.count(losers, 'home')} "
            "would be worse off over the whole run: the net present value is negative."
        )
    if gain := round(subject.year["joining_gain"], 2):
        yield (
            f"Acting together {'gains' if gain > 0 else 'loses'} "
            f"{amount(abs(gain), subject.currency)} in {subject.period}, against the "
            "same panels and home batteries with no community."
        )


def _spread(subject: Subject, homes: pd.DataFrame) -> PageTable:
    labels = {
        "baseline_bill": "Bill today",
        "bill": "New bill",
        "benefit": "Saving",
        "investment": "Investment",
        "npv": "Net present value",
    }
    spread = views.spread(homes[list(labels)].dropna(axis=1))
    return PageTable(
        f"The {len(homes):,} homes, in {subject.currency}; bills and saving in "
        f"{subject.period}",
        ["", "Lowest", "Middle", "Highest"],
        [Row(labels[key], wording.column(values)) for key, values in spread.items()],
    )


def _others(subject: Subject, others: pd.DataFrame) -> list[Block]:
    roles = {
        "plant": "A plant. What it earns belongs to its owners.",
        "battery": "A battery that trades. What it earns belongs to its owners.",
        "tertiary": "A neighbour. Its saving is outside the community's totals.",
    }
    rows = [
        Row(name, [amount(saving, subject.currency), roles[kind]])
        for name, kind, saving in others[["kind", "saving"]].itertuples()
    ]
    headings = ["Name", f"Gain in {subject.period}", "Role"]
    blocks: list[Block] = [PageTable("Besides the homes", headings, rows, "words")]
    if rest := (~subject.outcomes["kind"].isin(views.CONSUMERS)).sum() - len(others):
        blocks.append(Paragraph(f"{rest:,} more are in the list of members.", "note"))
    return blocks
