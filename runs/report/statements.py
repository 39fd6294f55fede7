"""A statement for each member, with its itemised bill."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from commonwatt.config.limits import MOST_ITEMISED_MEMBERS
from commonwatt.config.schema.scenario import roster_of
from commonwatt.runs.figures.money import MOST_NAMED
from commonwatt.runs.report import wording
from commonwatt.runs.report.blocks import (
    Block,
    Paragraph,
    Row,
    Section,
    Statement,
    Subject,
    Table,
)
from commonwatt.runs.report.wording import fixed
from commonwatt.runs.results import views

# These two keep the page under 5 MB.
MOST_LISTED = 10_000
MOST_STATEMENT_BYTES = 3_500_000

_KINDS = {
    "household": "Home",
    "building": "Member building",
    "plant": "Plant",
    "battery": "Battery",
    "tertiary": "Neighbouring building",
}
_ENERGY = {
    "load_kwh": "Consumed",
    "generation_kwh": "Generated",
    "self_consumed_kwh": "Own use",
    "shared_in_kwh": "From neighbours",
    "from_storage_kwh": "From batteries",
    "grid_import_kwh": "From the grid",
    "unserved_kwh": "Not supplied",
    "shared_out_kwh": "Shared with others",
    "to_storage_kwh": "Into batteries",
    "sold_kwh": "Sold nearby",
    "grid_export_kwh": "To the grid",
    "curtailed_kwh": "Curtailed",
}


def statements(subject: Subject) -> Section:
    members = subject.outcomes
    written = list(_within_size(_statements(subject))) if _is_itemised(subject) else []
    blocks: list[Block] = []
    if written:
        text = (
            f"Each bill is the monthly bills of {subject.period} added up, at their "
            "mean prices. A negative amount is money received. Lines are rounded, so "
            "they may miss the total by a cent."
        )
        sharing = subject.results.scenario.sharing
        if sharing.rule == "coefficients" and sharing.unused == "member":
            text += (
                ' "From neighbours" is a member\'s whole share: what it could not use '
                "or store went to the grid in its name."
            )
        roster = roster_of(subject.results.scenario)
        if any(m.tariffs["community"].credit_cap is not None for m in roster.members):
            text += (
                " The credit for exports is capped, so their mean price can be below "
                "the tariff's."
            )
        blocks.append(Paragraph(text, "note"))
    if len(written) < len(members):
        left_out = len(members) - len(written)
        text = (
            f"To keep this file small, the statements of {left_out:,} of the "
            f"{len(members):,} members are left out. members.csv has everyone's "
            "totals, and in Python, results.bills(member) itemises any bill."
        )
        blocks.append(Paragraph(text))
    if len(members) > MOST_NAMED:
        blocks += members_table(subject, members.head(MOST_LISTED), len(written))
    if len(members) > MOST_LISTED:
        blocks.append(Paragraph(f"These are the first {MOST_LISTED:,}.", "note"))
    return Section("statements", "Members' statements", [*blocks, *written])


def members_table(
    subject: Subject, members: pd.DataFrame, linked: int | None = None
) -> list[Block]:
    """A row for each of the run's first `members`; `linked` have a statement."""
    if linked is None:
        linked = len(members) * _is_itemised(subject)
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
        Row(name, cells, link=_anchor(place) if place < linked else "")
        for place, (name, *cells) in enumerate(
            zip(members.index, *columns.values(), strict=True)
        )
    ]
    caption = f"Member by member, in {subject.currency}; bills are for {subject.period}"
    return [Table(caption, ["Member", *columns], rows)]


def _is_itemised(subject: Subject) -> bool:
    """Plants and neighbours do not cost a thousand homes their statements."""
    kinds = subject.outcomes["kind"].value_counts()
    return bool(kinds.max() <= MOST_ITEMISED_MEMBERS)


def _anchor(place: int) -> str:
    return f"member-{place + 1}"


def _statements(subject: Subject) -> Iterator[Statement]:
    lines, holdings = defaultdict(list), views.holdings(subject.results)
    for line in views.statements(subject.results).itertuples():
        lines[line.member].append(line)
    for place, member in enumerate(subject.outcomes.itertuples()):
        name = member.Index
        tables = [
            _bill(subject, lines[name]),
            Table(f"Money, in {subject.currency}", [], list(_money(subject, member))),
            _energy(member),
        ]
        about = [*_about(member, holdings.get(name, {}))]
        about += [f"variant {subject.chosen}"] * bool(subject.variants)
        yield Statement(
            _anchor(place), name, " · ".join(about), [t for t in tables if t.rows]
        )


def _within_size(written: Iterator[Statement]) -> Iterator[Statement]:
    total = 0
    for statement in written:
        # Its repr has all its text, and outweighs the tags that the page adds.
        total += len(repr(statement).encode())
        if total > MOST_STATEMENT_BYTES:
            return
        yield statement


def _about(member: Any, holdings: dict[str, float]) -> Iterator[str]:
    yield _KINDS[member.kind]
    if member.pv_kwp > 0:
        yield f"{wording.size(member.pv_kwp, 'kWp')} of panels"
    if member.battery_kwh:
        yield f"{wording.size(member.battery_kwh, 'kWh')} battery"
    if holdings:
        shares = (f"{100 * share:.3g}% of {name}" for name, share in holdings.items())
        yield f"owns {wording.listed(shares)}"


def _bill(subject: Subject, lines: list[Any]) -> Table:
    rows = []
    for line in lines:
        label, details = line.line.replace("_", " "), ["", "", ""]
        if line.part == "charge":
            vat = wording.rate(line.vat_rate) if line.vat_rate else ""
            details = [*_quantity_and_price(line, subject.currency), vat]
        rows.append(Row(label, [*details, fixed(line.amount, 2)], line.part == "total"))
    headings = ["Item", "Quantity", "Price", "VAT", subject.currency]
    return Table(f"The bill for {subject.period}", headings, rows, "bill")


def _quantity_and_price(line: Any, currency: str) -> tuple[str, str]:
    if not line.unit:  # a tax, which is a share of other lines
        return f"{fixed(line.quantity, 2)} {currency}", wording.percent(line.rate, 2)
    # A fortnight of a yearly charge is not "0 years".
    decimals = 0 if line.quantity >= 100 else 1 if line.quantity >= 1 else 3
    quantity = fixed(line.quantity, decimals)
    quantity = quantity.rstrip("0").rstrip(".") if decimals else quantity
    unit = line.unit + "s" * (line.unit != "kWh" and quantity != "1")
    return f"{quantity} {unit}", fixed(line.rate, 4)


def _money(subject: Subject, member: Any) -> Iterator[Row]:
    if member.kind in ("plant", "battery"):
        yield Row("Earned for its owners", [fixed(member.saving, 2)], strong=True)
        return
    yield Row("Bill today", [fixed(member.baseline_bill, 2)])
    if round(member.alone_bill, 2) not in (
        round(member.baseline_bill, 2),
        round(member.bill, 2),
    ):
        yield Row("Bill if acting alone", [fixed(member.alone_bill, 2)])
    yield Row("New bill", [fixed(member.bill, 2)])
    if member.plant_income:
        yield Row("Share of plants' income", [fixed(member.plant_income, 2)])
    yield Row(f"Saving in {subject.period}", [fixed(member.benefit, 2)], strong=True)
    for label, value in (
        ("Upkeep in that time", member.om),
        ("Investment", member.investment),
        ("Grant, already deducted", member.grant),
        ("Net present value", member.npv),
    ):
        if value and not math.isnan(value):
            yield Row(label, [fixed(value, 2)])
    years = wording.payback(
        member.payback_years, investment=member.investment, npv=member.npv
    )
    if years != wording.DASH:
        yield Row("Payback, years", [years])
    if payment := subject.yearly_payments.get(member.Index):
        label = "gets from" if payment > 0 else "pays to"
        label = f"On top of this, {label} other members each year"
        yield Row(label, [fixed(abs(payment), 2)], strong=True)


def _energy(member: Any) -> Table:
    kwh = {label: getattr(member, key) for key, label in _ENERGY.items()}
    kwh = {label: value for label, value in kwh.items() if round(value, 6)}
    cells = zip(kwh, wording.column(kwh.values()), strict=True)
    return Table("Energy, in kWh", [], [Row(label, [cell]) for label, cell in cells])
