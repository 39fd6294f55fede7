"""Each member's statement: its itemised bill, and nothing about any other member."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from commonwatt.config.limits import MOST_ITEMISED_MEMBERS
from commonwatt.config.schema.scenario import participants_of
from commonwatt.runs.results import views
from commonwatt.runs.views.report import assets, wording
from commonwatt.runs.views.report.blocks import PageTable, Row, Subject
from commonwatt.runs.views.report.privacy import aliases
from commonwatt.runs.views.report.wording import fixed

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


class MemberStatement(NamedTuple):
    member: str
    subtitle: str
    tables: Sequence[PageTable]
    note: str


def has_statements(subject: Subject) -> bool:
    """Return whether there are few enough members to write their statements.

    The limit applies to each kind of member, so plants do not count against homes.
    """
    kinds = subject.outcomes["kind"].value_counts()
    return bool(kinds.max() <= MOST_ITEMISED_MEMBERS)


def statements(subject: Subject) -> Iterator[MemberStatement]:
    if not has_statements(subject):
        return
    lines, holdings = defaultdict(list), views.holdings(subject.results)
    for line in views.statements(subject.results).itertuples():
        lines[line.member].append(line)
    tariffs = {
        member.name: member.tariffs["community"]
        for member in participants_of(subject.results.scenario).members
    }
    in_report = aliases(subject.scenarios)
    for member in subject.outcomes.itertuples():
        name = member.Index
        tables = [
            _bill(subject, lines[name]),
            PageTable(
                f"Money, in {subject.currency}", [], list(_money(subject, member))
            ),
            _energy(member),
            *_assets(subject, name, holdings.get(name, {})),
        ]
        about = [*_about(member, holdings.get(name, {}))]
        if name in in_report:
            about.append(f'called "{in_report[name]}" in the community\'s report')
        note = _note(subject, is_capped=tariffs[name].credit_cap is not None)
        yield MemberStatement(
            name, " · ".join(about), [t for t in tables if t.rows], note
        )


def _note(subject: Subject, *, is_capped: bool) -> str:
    text = (
        f"The bill is the monthly bills of {subject.period} added up, at their mean "
        "prices. A negative amount is money received. Lines are rounded, so they may "
        "miss the total by a cent."
    )
    sharing = subject.results.scenario.sharing
    if sharing.members_keep_unused:
        text += (
            ' "From neighbours" is a member\'s whole share: what it could not use or '
            "store went to the grid in its name."
        )
    if is_capped:
        text += (
            " The credit for exports is capped, so their mean price can be below the "
            "tariff's."
        )
    return text


def _about(member: Any, holdings: dict[str, float]) -> Iterator[str]:
    yield _KINDS[member.kind]
    if member.pv_kwp > 0:
        yield f"{wording.size(member.pv_kwp, 'kWp')} of panels"
    if member.battery_kwh:
        yield f"{wording.size(member.battery_kwh, 'kWh')} battery"
    if holdings:
        shares = (f"{100 * share:.3g}% of {name}" for name, share in holdings.items())
        yield f"owns {wording.listed(shares)}"


def _assets(subject: Subject, name: str, plants: Iterable[str]) -> Iterator[PageTable]:
    """Yield a table of the member's own assets, and of the plants that it co-owns."""
    every = subject.results.assets
    if len(every) and len(own := every[every["member"].isin([name, *plants])]):
        heads = [
            asset if holder == name else f"{asset}, all of {holder}'s"
            for holder, asset in zip(own["member"], own["asset"], strict=True)
        ]
        yield assets.table(own.set_axis(heads), subject.results.scenario)


def _bill(subject: Subject, lines: list[Any]) -> PageTable:
    rows = []
    for line in lines:
        label, details = line.line.replace("_", " "), ["", "", ""]
        if line.line == "contribution to the community":
            label = "paid into the community's account"
        if line.part == "charge":
            vat = wording.rate(line.vat_rate) if line.vat_rate else ""
            details = [*_quantity_and_price(line, subject.currency), vat]
        rows.append(Row(label, [*details, fixed(line.amount, 2)], line.part == "total"))
    headings = ["Item", "Quantity", "Price", "VAT", subject.currency]
    return PageTable(f"The bill for {subject.period}", headings, rows, "bill")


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


def _energy(member: Any) -> PageTable:
    kwh = {label: getattr(member, key) for key, label in _ENERGY.items()}
    kwh = {label: value for label, value in kwh.items() if round(value, 6)}
    cells = zip(kwh, wording.column(kwh.values()), strict=True)
    return PageTable(
        "Energy, in kWh", [], [Row(label, [cell]) for label, cell in cells]
    )
