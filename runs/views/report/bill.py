"""A member's three bills as one table, with the names that invoices give the lines."""

import math
import re
from collections.abc import Sequence

from commonwatt.config.schema.sharing import Sharing
from commonwatt.runs.results.statement_lines import Entry, StatementLine
from commonwatt.runs.views.language import tr, translatable
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import (
    PageTable,
    Row,
    Subject,
)
from commonwatt.runs.views.report.wording import (
    fixed,
    rate,
)

_PARTS = {
    "supply": translatable("Where the energy comes from"),
    "charges": translatable("Charges and taxes"),
    "surplus": translatable("Energy to spare"),
    "community": translatable("The community"),
    "vat": translatable("VAT"),
}
# The catalogues give each of these the name that it has on that country's invoices.
_LINES = {
    "own supply": translatable("From own equipment"),
    "from neighbours": translatable("Bought in the community"),
    "from neighbours, free": translatable("Gifts from neighbours"),
    "from the community battery": translatable("From the shared battery"),
    "from the community battery, free": translatable("From the shared battery, free"),
    "energy": translatable("Energy from the supplier"),
    "passed on": translatable("Passed on, or lost in a battery"),
    "unserved": translatable("Not supplied"),
    "consumption": translatable("Consumption"),
    "power": translatable("Contracted power"),
    "power_access": translatable("Network access for the contracted power"),
    "peak_power": translatable("Power in peak hours"),
    "margin": translatable("Supplier's margin"),
    "tolls": translatable("Network tolls and charges"),
    "social_levy": translatable("Levy for the social tariff"),
    "electricity_tax": translatable("Electricity tax"),
    "meter_rent": translatable("Meter rent"),
    "excise": translatable("Excise duty"),
    "audiovisual": translatable("Broadcasting fee"),
    "inspection": translatable("Inspection fee"),
    "network": translatable("Network tariff"),
    "network_fixed": translatable("Network tariff, fixed part"),
    "network_shared": translatable("Network tariff on shared energy"),
    "grid_fee": translatable("Network tariff"),
    "cta": translatable("Levy on the network tariff"),
    "chp_levy": translatable("Levy for combined heat and power"),
    "offshore_levy": translatable("Levy for offshore networks"),
    "special_use_levy": translatable("Levy for special network use"),
    "concession_fee": translatable("Concession fee"),
    "unused share": translatable("Share received but not used"),
    "export": translatable("Credit for surplus sent to the grid"),
    "export, guarantee": translatable("Top-up to the guaranteed price"),
    "credit lost": translatable("Credit lost to the monthly cap"),
    "credit saved": translatable("Credit above the cap, saved for later"),
    "banked credit": translatable("Saved credit used"),
    "net metering": translatable("Net metering"),
    "to neighbours": translatable("Sold in the community"),
    "to neighbours, free": translatable("Given to neighbours"),
    "unused shares of neighbours": translatable("Shares that members did not use"),
    "to buyers": translatable("Sold to nearby buildings"),
    "to the community battery": translatable("Sold to the shared battery"),
    "to the community battery, free": translatable("Given to the shared battery"),
    "counted as shared": translatable("Consumption that counts as shared"),
    "export counted as shared": translatable("Surplus that counts as shared"),
    "network fee": translatable("Fees on shared energy"),
    "imbalance": translatable("Charges for missed forecasts"),
    "bill sharing": translatable("Part of the common bill"),
    "share of the battery's income": translatable("Share of the battery's income"),
    "membership": translatable("Membership fees"),
    "subscription": translatable("Fees for the power subscribed"),
    "investor's share": translatable("Paid to the investor"),
    "social fund": translatable("Social fund"),
    "incentive for producers": translatable("Incentives for producers"),
    "incentive for consumers": translatable("Incentives for consumers"),
    "income passed to the community": translatable("Passed to the community's account"),
    "community payout": translatable("Paid out by the community"),
    "contribution to the community": translatable("Paid into the community's account"),
    "VAT recovered": translatable("VAT recovered"),
    "total": translatable("Total"),
}
_PERIODS = {
    "peak": translatable("peak"),
    "mid": translatable("shoulder"),
    "day": translatable("day"),
    "off_peak": translatable("off-peak"),
    "night": translatable("night"),
    "shared": translatable("on shared energy"),
}
_UNITS = {
    "day": translatable("{quantity} days \N{MULTIPLICATION SIGN} {price}"),
    "month": translatable("{quantity} months \N{MULTIPLICATION SIGN} {price}"),
    "year": translatable("{price} a year"),
    "kW-day": translatable("{quantity} kW \N{MULTIPLICATION SIGN} {price} a day"),
    "kW-month": translatable("{quantity} kW \N{MULTIPLICATION SIGN} {price} a month"),
    "kW-year": translatable("{quantity} kW \N{MULTIPLICATION SIGN} {price} a year"),
    "": translatable("{price} of {quantity}"),
}


def bill_table(subject: Subject, lines: Sequence[StatementLine]) -> PageTable:
    caption = tr("The bill {when}", when=subject.when)
    sharing = subject.results.scenario.sharing
    return lines_table(f"{caption} ({subject.symbol})", sharing, lines)


def lines_table(
    caption: str, sharing: Sharing, lines: Sequence[StatementLine]
) -> PageTable:
    """Return a member's lines under any caption. The browser view shows them too."""
    rows, part = [], None
    for line in lines:
        if line.part != part and line.part in _PARTS:
            rows.append(Row(tr(_PARTS[line.part]), []))
        part = line.part
        cells, details = zip(*(_cell(line, own) for own in line.entries), strict=True)
        is_sum = part in ("consumption", "total")
        rows.append(Row(_label(sharing, line.name), cells, is_sum, details))
    headings = ["", tr("Today"), tr("Alone"), tr("In the community")]
    return PageTable(caption, headings, rows, "bill")


def _label(sharing: Sharing, name: str) -> str:
    if name == "from neighbours, free" and sharing.traits.coefficients:
        return tr("Share of the community's energy")
    if name in _LINES:
        return tr(_LINES[name])
    if vat := re.fullmatch(r"VAT ([\d.]+)%(?: on (.*))?", name):
        label = f"{tr('VAT')} {rate(float(vat[1]) / 100)}"
        return f"{label}: {_label(sharing, vat[2])}" if vat[2] else label
    first, *others = name.split(", ")
    head = (
        tr(_LINES[first])
        if first in _LINES
        else wording.capitalised(first.replace("_", " "))
    )
    return ", ".join([head, *map(_qualifier, others)])


def _qualifier(word: str) -> str:
    """Return the period or the charge that follows a line's name, in words."""
    if period := re.fullmatch(r"[PF](\d)", word):
        return tr("period {number}", number=period[1])
    known = _PERIODS.get(word) or _LINES.get(word)
    return tr(known) if known else word.replace("_", " ")


def _cell(line: StatementLine, entry: Entry | None) -> tuple[str, str]:
    """Return an entry's amount, and in words the quantity and price behind it."""
    if entry is None:
        return "", ""
    if math.isnan(entry.amount) or (entry.unit == "kWh" and not entry.amount):
        return "", f"{_quantity(entry.quantity)} kWh"
    money = fixed(entry.amount, 2)
    is_lump_sum = entry.unit == "month" and line.part != "charges"
    if is_lump_sum or math.isnan(entry.price):
        return money, ""
    quantity = _quantity(entry.quantity)
    price = fixed(entry.price, 2 if entry.price >= 2 else 4)
    if entry.unit == "kWh":
        return money, f"{quantity} kWh \N{MULTIPLICATION SIGN} {price}"
    if not entry.unit:  # a tax, which is a share of other lines
        quantity, price = fixed(entry.quantity, 2), rate(entry.price, 3)
    return money, tr(_UNITS[entry.unit], quantity=quantity, price=price)


def _quantity(value: float) -> str:
    return wording.number(round(value, 0 if abs(value) >= 100 else 2))
