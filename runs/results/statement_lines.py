"""Each member's bills of one year side by side: today, alone and in the community."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from commonwatt.config.bases import Counterfactual
from commonwatt.config.participants import Profile
from commonwatt.config.schema.sharing import Sharing
from commonwatt.environment.arrays import Integers
from commonwatt.environment.billing.books import Bills
from commonwatt.environment.billing.itemised import itemise
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.results.run_data import RunData

SIDE_BY_SIDE: tuple[Counterfactual, ...] = ("baseline", "alone", "community")
# The parts of a statement's bill, in their order. The kWh of "supply" add up to those
# of "consumption".
PARTS = ("supply", "consumption", "charges", "surplus", "community", "vat", "total")

_BATTERY = "from the community battery"
_TAKEN = ("from neighbours", _BATTERY)
_PART_OF = {
    **dict.fromkeys(
        ("own supply", *_TAKEN, "energy", "passed on", "unserved"), "supply"
    ),
    "consumption": "consumption",
    **dict.fromkeys(
        (
            *("unused share", "export", "credit lost", "credit saved", "banked credit"),
            *("net metering", "to neighbours", "unused shares of neighbours"),
            *("to buyers", "to the community battery"),
        ),
        "surplus",
    ),
    **dict.fromkeys(
        (
            *("counted as shared", "export counted as shared", "network fee"),
            *("imbalance", "bill sharing", "share of the battery's income"),
            *("membership", "subscription", "investor's share", "social fund"),
            *("incentive for producers", "incentive for consumers"),
            *("income passed to the community", "community payout"),
            "contribution to the community",
        ),
        "community",
    ),
    "VAT recovered": "vat",
    "total": "total",
}
_ORDER = {name: position for position, name in enumerate(_PART_OF)}
_ROUNDING = 1e-6


class Entry(NamedTuple):
    """One line of one bill, summed over the months."""

    quantity: float  # in kW for a charge on power, and in money for a tax
    unit: str
    price: float  # the mean, without its sign
    amount: float  # NaN for a line that only counts energy


class StatementLine(NamedTuple):
    part: str
    name: str  # as in bills.csv, with ", free" for a gift
    entries: list[Entry | None]  # for each of `SIDE_BY_SIDE`


def statement_lines(results: RunData) -> dict[str, list[StatementLine]]:
    """Return the first year's lines of each member's statement, by its name."""
    inputs = results.inputs
    return lines_of_year(
        inputs, results.ledger.first_bills, 0, inputs.participants.names
    )


def lines_of_year(
    inputs: Inputs, bills: Bills, year: int, names: Sequence[str]
) -> dict[str, list[StatementLine]]:
    """Return some members' lines for a `year` that `bills` hold, counted from 0."""
    participants, months = (
        inputs.participants,
        np.flatnonzero(bills.months.year == year),
    )
    columns = [participants.column[name] for name in names]
    summed = [_summed(inputs, bills, basis, months, columns) for basis in SIDE_BY_SIDE]
    found = {}
    for column in columns:
        member, own = participants.members[column], [bill[column] for bill in summed]
        if member.kind in ("household", "tertiary"):
            load_kwh, unserved_kwh = (
                bills[name][months, column].sum()
                for name in ("load_kwh", "unserved_kwh")
            )
            for basis, lines in zip(SIDE_BY_SIDE, own, strict=True):
                _add_consumption(lines, member, basis, load_kwh, unserved_kwh)
        shown = sorted(dict.fromkeys(n for lines in own for n in lines), key=_place)
        found[member.name] = [
            StatementLine(_part(name), name, [lines.get(name) for lines in own])
            for name in shown
        ]
    return found


def _summed(
    inputs: Inputs,
    bills: Bills,
    basis: Counterfactual,
    months: Integers,
    columns: Sequence[int],
) -> dict[int, dict[str, Entry]]:
    """Return one of the three bills of the members in `columns`, by line."""
    participants, span = inputs.participants, bills.months[months]
    elapsed = {
        "kW-day": span.days.sum(),
        "kW-month": (span.days / span.days_in_month).sum(),
        "kW-year": (span.days / span.days_in_year).sum(),
    }
    parts = []
    for group, own in bills.lines(basis):
        if len(wanted := np.flatnonzero(np.isin(group, columns))):
            part = itemise(own, months, wanted)
            parts.append(part.assign(member=group[part["member"]]))
    groups = pd.concat(parts).groupby(["member", "line", "unit"], sort=False)
    sums = groups[["quantity", "amount", "over_cap"]].sum().reset_index()
    found: dict[int, dict[str, Entry]] = defaultdict(dict)
    for column, name, unit, quantity, amount, over_cap in sums.to_numpy().tolist():
        lines, amount = found[column], amount - over_cap
        price = abs(amount / quantity) if quantity else np.nan
        if basis == "community":
            name = _in_the_community(inputs.scenario.sharing, name, amount)
        if name in lines:  # under virtual sharing, two lines count as shared
            quantity, amount = quantity + lines[name][0], amount + lines[name].amount
            price = abs(amount / quantity)
        lines[name] = Entry(quantity / elapsed.get(unit, 1), unit, price, amount)
        if over_cap > _ROUNDING:
            tariff = participants.members[column].tariffs[basis]
            if basis == "community":
                tariff = participants.one_meter or tariff
            name = "credit saved" if tariff.credit_bank else "credit lost"
            lines[name] = Entry(np.nan, "", np.nan, over_cap)
    return found


def _in_the_community(sharing: Sharing, name: str, amount: float) -> str:
    """Return the name under which a line of the community's bill is shown."""
    if sharing.virtual and name.startswith(_TAKEN):
        return "counted as shared"  # and the supplier bills it too
    if sharing.virtual and name == "to neighbours":
        return "export counted as shared"
    is_free = abs(amount) < 1e-9 and sharing.traits.pricing != "pooled"
    is_shared = name in ("from neighbours", "to neighbours")
    return f"{name}, free" if is_free and is_shared else name


def _add_consumption(
    lines: dict[str, Entry],
    member: Profile,
    basis: Counterfactual,
    load_kwh: float,
    unserved_kwh: float,
) -> None:
    """Add the lines that make the kWh of the bill add up to the consumption.

    What is neither billed nor missed came from the member's own equipment. If more is
    billed than consumed, the rest was passed on or lost in a battery.
    """
    billed_kwh = sum(own.quantity for n, own in lines.items() if _part(n) == "supply")
    unserved_kwh *= basis == "community"
    if basis != "community" and not _has_equipment(member, today=basis == "baseline"):
        load_kwh = billed_kwh  # it may differ, if devices or agents act otherwise
    rest_kwh = load_kwh - billed_kwh - unserved_kwh
    name = "own supply" if rest_kwh > 0 else "passed on"
    for key, kwh in (name, rest_kwh), ("unserved", unserved_kwh):
        if abs(kwh) > _ROUNDING:
            lines[key] = Entry(kwh, "kWh", np.nan, np.nan)
    lines["consumption"] = Entry(load_kwh, "kWh", np.nan, np.nan)


def _has_equipment(member: Profile, *, today: bool) -> bool:
    equipment = [*member.pv, member.battery, *member.assets.values()]
    exists = [getattr(own, "existing", False) for own in equipment if own]
    return bool(member.meter) or (any(exists) if today else bool(exists))


def _part(name: str) -> str:
    if name.startswith("VAT "):
        return "vat"
    return _PART_OF.get(name.partition(",")[0], "charges")


def _place(name: str) -> tuple[int, int]:
    return PARTS.index(_part(name)), _ORDER.get(name.partition(",")[0], 0)
