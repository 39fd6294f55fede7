"""Each member's first-year bills side by side: today, alone and in the community."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from commonwatt.config.bases import Counterfactual
from commonwatt.config.participants import Profile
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
    """Return the lines of each member's statement, by its name."""
    participants, yearly = results.inputs.participants, results.tables.yearly
    bills = [_summed(results, basis) for basis in SIDE_BY_SIDE]
    found = {}
    for column, member in enumerate(participants.members):
        own = [bill[member.name] for bill in bills]
        if member.kind in ("household", "tertiary"):
            load_kwh, unserved_kwh = (
                yearly[name][0, column] for name in ("load_kwh", "unserved_kwh")
            )
            for basis, lines in zip(SIDE_BY_SIDE, own, strict=True):
                _add_consumption(lines, member, basis, load_kwh, unserved_kwh)
        names = sorted(dict.fromkeys(n for lines in own for n in lines), key=_place)
        found[member.name] = [
            StatementLine(_part(name), name, [lines.get(name) for lines in own])
            for name in names
        ]
    return found


def _summed(results: RunData, basis: Counterfactual) -> dict[str, dict[str, Entry]]:
    """Return one of the three bills of each member, by line."""
    participants, months = results.inputs.participants, results.inputs.clock.months
    first = months[months.year.searchsorted(0) : months.year.searchsorted(1)]
    elapsed = {
        "kW-day": first.days.sum(),
        "kW-month": (first.days / first.days_in_month).sum(),
        "kW-year": (first.days / first.days_in_year).sum(),
    }
    groups = results.bills(basis=basis).groupby(["member", "line", "unit"], sort=False)
    sums = groups[["quantity", "amount", "over_cap"]].sum().reset_index()
    bills: dict[str, dict[str, Entry]] = defaultdict(dict)
    for member, name, unit, quantity, amount, over_cap in sums.to_numpy().tolist():
        lines, amount = bills[member], amount - over_cap
        price = abs(amount / quantity) if quantity else np.nan
        if basis == "community":
            name = _in_the_community(results, name, amount)
        if name in lines:  # under virtual sharing, two lines count as shared
            quantity, amount = quantity + lines[name][0], amount + lines[name].amount
            price = abs(amount / quantity)
        lines[name] = Entry(quantity / elapsed.get(unit, 1), unit, price, amount)
        if over_cap > _ROUNDING:
            tariff = participants.members[participants.column[member]].tariffs[basis]
            if basis == "community":
                tariff = participants.one_meter or tariff
            name = "credit saved" if tariff.credit_bank else "credit lost"
            lines[name] = Entry(np.nan, "", np.nan, over_cap)
    return bills


def _in_the_community(results: RunData, name: str, amount: float) -> str:
    """Return the name under which a line of the community's bill is shown."""
    sharing = results.scenario.sharing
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
