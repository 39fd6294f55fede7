"""Each member's statement: its bills and its money, and nothing about any other."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from commonwatt.config.limits import MOST_ITEMISED_MEMBERS
from commonwatt.runs.results import proposal, views
from commonwatt.runs.results.member_years import MemberYears, member_years
from commonwatt.runs.results.statement_lines import statement_lines
from commonwatt.runs.views.language import tr, tr_n, translatable
from commonwatt.runs.views.report import assets, terms, wording
from commonwatt.runs.views.report.bill import bill_table
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Subject,
    sentences,
)
from commonwatt.runs.views.report.privacy import aliases
from commonwatt.runs.views.report.wording import (
    column,
    fixed,
    listed,
    rate,
    size,
)

_KINDS = {
    "person": translatable("Home"),
    "business": translatable("Business"),
    "public": translatable("Public body"),
    "non_profit": translatable("Non-profit body"),
    "plant": translatable("Plant"),
    "battery": translatable("Battery"),
    "tertiary": translatable("Neighbouring building"),
}
_STEPS = {
    "today": (translatable("Bill today"), 1),
    "new": (translatable("New bill"), 1),
    "fall": (translatable("The bill falls by"), 1),
    "plants_new": (translatable("The plants' income in the community"), 1),
    "plants_today": (translatable("Less what the plants earn from exports today"), -1),
    "unserved": (translatable("Less the worth of energy that is not supplied"), -1),
}
_YEARLY = {
    "invested": translatable("Investment"),
    "saving": translatable("Saving"),
    "financing": translatable("Loan or investor"),
    "upkeep": translatable("Upkeep"),
    "replacements": translatable("Replacements"),
    "tax_relief": translatable("Tax deduction"),
}


class MemberStatement(NamedTuple):
    member: str
    subtitle: str
    blocks: Sequence[Block]


def has_statements(subject: Subject) -> bool:
    """Return whether there are few enough members to write their statements.

    The limit applies to each kind of member, so plants do not count against homes.
    """
    kinds = subject.outcomes["kind"].value_counts()
    return bool(kinds.max() <= MOST_ITEMISED_MEMBERS)


def statements(subject: Subject) -> Iterator[MemberStatement]:
    if not has_statements(subject):
        return
    results, in_report = subject.results, aliases(subject.scenarios)
    lines, holdings = statement_lines(results), views.holdings(results)
    steps, years = (
        proposal.saving_steps(results).to_dict("index"),
        member_years(results),
    )
    subscribed_kwp = proposal.subscribed_kwp(results)
    for position, member in enumerate(subject.outcomes.itertuples()):
        name, held = member.Index, holdings.get(member.Index, {})
        blocks: list[Block] = [bill_table(subject, lines[name]), _note()]
        if name in steps:  # it is no plant, whose money is its owners'
            own = MemberYears(*(amounts[:, position] for amounts in years))
            blocks = [
                Paragraph(sentences(*_in_short(subject, member, own)), "lead"),
                *blocks,
                *_saving(subject, name, steps[name]),
                *_owned(subject, member, held, subscribed_kwp[position]),
                *_year_by_year(subject, member, own),
            ]
        blocks += _assets(subject, name, held)
        about = [*_about(subject, position, member)]
        if name in in_report:
            about.append(
                tr('called "{name}" in the community\'s report', name=in_report[name])
            )
        yield MemberStatement(name, " · ".join(about), blocks)


def saving_rows(
    subject: Subject,
    steps: Mapping[str, float],
    formatted: Callable[[list[float]], list[str]],
) -> list[Row]:
    """Return rows that lead from the bills to the saving, from `saving_steps`."""
    further = [key for key in [*_STEPS][3:] if abs(steps[key]) > 0.005]
    keys = ["today", "new", *["fall"] * bool(further), *further]
    *cells, saving = formatted(
        [*(_STEPS[k][1] * steps[k] for k in keys), steps["saving"]]
    )
    return [
        *(
            Row(tr(_STEPS[key][0]), [cell])
            for key, cell in zip(keys, cells, strict=True)
        ),
        Row(tr("Saving {when}", when=subject.when), [saving], strong=True),
    ]


def _about(subject: Subject, position: int, member: Any) -> Iterator[str]:
    profile = subject.results.inputs.participants.members[position]
    is_member = member.kind in views.CONSUMERS
    yield tr(_KINDS[str(profile.legal_form) if is_member else member.kind])
    if profile.supply_points != 1:
        yield tr("{number} supply points together", number=fixed(profile.supply_points))


def _in_short(subject: Subject, member: Any, years: MemberYears) -> Iterator[str]:
    money, when = subject.money, subject.when
    if member.benefit < -0.005:
        yield tr(
            "You would pay {amount} more {when}.",
            amount=money(-member.benefit),
            when=when,
        )
    else:
        yield tr(
            "You would save {amount} {when}.",
            amount=money(round(member.benefit, 2)),
            when=when,
        )
    if (invested := -years.invested[0]) > 0.005:
        yield tr("You pay {amount} at the start.", amount=money(invested))
    if math.isnan(member.npv):
        return
    if len(later := np.flatnonzero(years.replacements < -0.005)):
        yield tr_n(
            "You pay {amount} for replacements in year {years}.",
            "You pay {amount} for replacements in years {years}.",
            len(later),
            amount=money(-years.replacements.sum()),
            years=listed(str(year + 1) for year in later),
        )
    if member.payback_years > 0 and member.investment > 0:
        yield tr(
            "The money put in is back for good after {years}.",
            years=wording.years(member.payback_years),
        )
    elif math.isnan(member.payback_years) and member.investment > 0:
        yield terms.no_payback(subject.length, member.npv_with_value_left)
    if member.value_left > 0.005:
        yield tr(
            "After {length} your part of the equipment is still worth {amount}.",
            length=subject.length,
            amount=money(member.value_left),
        )
    if member.npv_with_value_left < -0.005:
        yield tr(
            "With all costs, interest and any value left, you lose {amount}.",
            amount=money(-member.npv_with_value_left),
        )


def _note() -> Paragraph:
    text = tr(
        "Alone means with your own new equipment, but with no community. The monthly "
        "bills are added up at their mean prices, and rounded. A negative amount is "
        "money that you receive."
    )
    return Paragraph(text, "note")


def _saving(subject: Subject, name: str, steps: Mapping[str, float]) -> Iterator[Block]:
    rows = saving_rows(subject, steps, lambda values: [fixed(v, 2) for v in values])
    if payment := subject.yearly_payments.get(name):
        label = (
            tr("On top of this, you get from other members each year")
            if payment > 0
            else tr("On top of this, you pay to other members each year")
        )
        rows.append(Row(label, [fixed(abs(payment), 2)], strong=True))
    yield PageTable(f"{tr('Your saving')} ({subject.symbol})", [], rows, "half")


def _owned(
    subject: Subject, member: Any, held: Mapping[str, float], subscribed_kwp: float
) -> Iterator[Block]:
    participants = subject.results.inputs.participants
    facts = []
    if member.pv_kwp > 0 or math.isnan(member.pv_kwp):
        known = (
            size(member.pv_kwp, "kWp")
            if member.pv_kwp > 0
            else tr("Given by their output")
        )
        facts.append((tr("Solar panels"), known))
    if member.battery_kwh:
        facts.append((tr("Battery"), size(member.battery_kwh, "kWh")))
    facts += [
        (tr("Share of {name}", name=n), rate(share, 3)) for n, share in held.items()
    ]
    if subscribed_kwp:
        facts.append((tr("Power subscribed"), size(subscribed_kwp, "kWp")))
    if member.kind in views.CONSUMERS:
        facts += [
            (name, tr("The community's")) for name in participants.owned_by_community
        ]
    if member.grant > 0:
        facts.append((tr("Grant, already deducted"), subject.money(member.grant)))
    rows = [Row(label, [text]) for label, text in facts]
    yield PageTable(
        tr("What you own"), [], rows or [Row(tr("No equipment"), [""])], "half wrapping"
    )


def _year_by_year(subject: Subject, member: Any, years: MemberYears) -> Iterator[Block]:
    if math.isnan(member.npv):
        return
    amounts = {key: own for key, own in years._asdict().items() if own.round(2).any()}
    labels = {key: tr(_YEARLY[key]) for key in amounts}
    if "financing" in amounts and "saving" in amounts:
        labels["saving"] = tr("Saving before the loan or investor")
    largest = [
        abs(years.running_total).max(),
        *(abs(a).max() for a in amounts.values()),
    ]
    columns = [
        [
            cell * bool(round(value, 2))
            for cell, value in zip(
                column(own, beside=largest), own.tolist(), strict=True
            )
        ]
        for own in amounts.values()
    ]
    totals = column(years.running_total, beside=largest)
    rows = [
        Row(str(year), cells)
        for year, cells in enumerate(zip(*columns, totals, strict=True), start=1)
    ]
    headings = [tr("Year"), *labels.values(), tr("Running total")]
    yield PageTable(f"{tr('Year by year')} ({subject.symbol})", headings, rows, "wide")
    owns = subject.results.inputs.participants.owned_by_community
    note = sentences(
        tr(
            "Your gain in all is {amount}.",
            amount=subject.money(member.npv_with_value_left),
        ),
        bool(owns)
        * tr(
            "That counts your part of the community's account, and the table does not."
        ),
        bool(not owns and round(member.kept_in_account, 2))
        * tr(
            "The yearly saving counts your part of what the community's account keeps "
            "or lacks."
        ),
    )
    yield Paragraph(note)


def _assets(subject: Subject, name: str, plants: Iterable[str]) -> Iterator[PageTable]:
    """Yield a table of the member's own assets, and of the plants that it co-owns."""
    every = subject.results.assets
    if len(every) and len(own := every[every["member"].isin([name, *plants])]):
        heads = [
            terms.asset_name(asset)
            if holder == name
            else tr(
                "{asset}, all of {plant}", asset=terms.asset_name(asset), plant=holder
            )
            for holder, asset in zip(own["member"], own["asset"], strict=True)
        ]
        yield assets.table(own.set_axis(heads), subject.results.scenario)
