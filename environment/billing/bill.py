"""From a month's readings to the lines of its bill, for all members of one tariff."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from commonwatt.config.schema.tariff import Charge, Tariff
from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.billing.lines import Line, Tax, lump_sum, total
from commonwatt.environment.billing.periods import PeriodMix
from commonwatt.environment.billing.schedule import rate_factor
from commonwatt.environment.clock import Months

EXPORT = "export"


class Netted(NamedTuple):
    """The exports that cancelled imports, by the month in which they were settled."""

    kwh: Array
    credit: Array  # what they take off one line, at the first year's prices
    forgone: Array  # what they would have earned as exports


@dataclass(frozen=True, eq=False)
class MonthlyReadings:
    periods: PeriodMix
    kwh: dict[str, Array]  # by measure: months x mixes x members
    peak_kw: Array  # the same
    priced: dict[str, Array]  # by line: kWh at each interval's price in the first year
    banked: Array  # each member's credit before the first month
    netted: dict[str, Netted]  # by line; empty without net metering
    within_energy: Sequence[str]  # the charges that the price of energy already holds
    calendar_months: np.ndarray
    price_level: Array  # each month's prices over the first year's, as a column
    sell_level: Array

    def total_kwh(self, measure: str) -> Array:
        return self.kwh[measure].sum(axis=1)

    def by_period(
        self, measure: str, prices: dict[str, Any], months: Months, *, network: bool
    ) -> Iterator[tuple[str, Array, Array]]:
        """Each period's name, kWh and amount."""
        for name, share in (self.periods.named(prices, network=network) or {}).items():
            kwh = np.einsum("mxn,x->mn", self.kwh[measure], share)
            yield (
                name,
                kwh,
                kwh * np.broadcast_to(prices[name], 12)[months.number - 1, None],
            )


def bill_lines(tariff: Tariff, readings: MonthlyReadings, months: Months) -> list[Line]:
    """Return the lines of each month's bill, in the order of an invoice."""
    # By the name under which a cap or a tax refers to them.
    lines = {"energy": list(_energy(tariff, readings, months))}
    charges = tariff.billed_charges
    for name, charge in charges.items():
        if not charge.share:
            own = [_charge(name, charge, tariff, readings, months)]
            if netted := readings.netted.get(name):
                credit = -netted.credit
                own.append(Line(f"net metering, {name}", netted.kwh, "kWh", credit))
            level = readings.price_level * _in_force(charge, readings)
            own = [replace(line, amount=line.amount * level) for line in own]
            lines[name] = [_as_charged(line, charge, tariff, months) for line in own]

    export_kwh = readings.total_kwh("export")
    income = readings.priced[EXPORT] * readings.sell_level
    if netted := readings.netted.get("energy"):
        lines["energy"] += _energy_credit(netted, tariff, readings, months)
        export_kwh = export_kwh - netted.kwh
        income = income - netted.forgone * readings.sell_level
    paid = income
    if tariff.credit_cap is not None:
        most = sum(_amounts(tariff.credit_cap, lines, readings))
        paid = np.minimum(income, np.maximum(most, 0))
    lines[EXPORT] = [
        Line(EXPORT, export_kwh, "kWh", -paid, tariff.vat * tariff.credit_lowers_vat)
    ]
    if tariff.sell_guarantee is not None:
        short = months.at_years_end(
            export_kwh * tariff.sell_guarantee * readings.sell_level - income
        )
        lines[EXPORT].append(lump_sum("export, guarantee", -np.maximum(short, 0)))

    for name, charge in charges.items():
        if charge.share:
            line = _tax(name, charge, lines, tariff, readings, months)
            lines[name] = [_as_charged(line, charge, tariff, months)]
    billed = (own for name, own in lines.items() if name not in readings.within_energy)
    bill = [line for own in billed for line in own]
    if tariff.credit_bank:
        bill.append(_banked(readings.banked, income - paid, total(bill)))
    return bill


def _amounts(
    names: Sequence[str], lines: dict[str, list[Line]], readings: MonthlyReadings
) -> list[Array]:
    """Return the amounts that a cap or a tax on these lines goes by.

    Here "energy" means the cost of energy alone, without the charges that it holds.
    """
    amounts = [line.amount for name in names for line in lines.get(name, [])]
    taken_off = [*readings.within_energy] if "energy" in names else []
    taken_off += [EXPORT] if "sales" in names else []
    return amounts + [-line.amount for name in taken_off for line in lines[name]]


def _energy(
    tariff: Tariff, readings: MonthlyReadings, months: Months
) -> Iterator[Line]:
    import_kwh = readings.total_kwh("import")
    parts = [("energy", import_kwh, readings.priced["energy"])]
    if isinstance(tariff.buy, dict):
        by_period = readings.by_period("import", tariff.buy, months, network=False)
        parts = [(f"energy, {name}", kwh, amount) for name, kwh, amount in by_period]
    for vat, share in _vat_shares(tariff, import_kwh, months):
        for name, kwh, amount in parts:
            yield Line(name, kwh, "kWh", amount * readings.price_level, vat).times(
                share
            )


def _vat_shares(
    tariff: Tariff, import_kwh: Array, months: Months
) -> Iterator[tuple[float, Array]]:
    """Each VAT rate, with the share of the month's energy that bears it.

    A tier is spread over the periods by their use, and shrinks in a part of a month.
    """
    below = np.zeros_like(import_kwh)
    for tier in tariff.vat_tiers:
        part = (months.days / (tier.days or months.days_in_month))[:, None]
        within = fraction(np.minimum(import_kwh, tier.up_to_kwh * part), of=import_kwh)
        yield tier.rate, within - below
        below = within
    yield tariff.vat, 1 - below


def _energy_credit(
    netted: Netted, tariff: Tariff, readings: MonthlyReadings, months: Months
) -> Iterator[Line]:
    """Credit the cancelled imports at the rates of VAT that they were charged at.

    They come off the top of each month's imports, so the highest tier empties first.
    """
    import_kwh = readings.total_kwh("import")
    left_kwh = _left_after_netting(tariff, readings, months)
    before, after = (_vat_shares(tariff, kwh, months) for kwh in (import_kwh, left_kwh))
    rates, cancelled_kwh = [], []
    for (rate, charged), (_, left) in zip(before, after, strict=True):
        kwh = import_kwh * charged - left_kwh * left
        rates.append(rate)
        cancelled_kwh.append(
            months.at_years_end(kwh) if tariff.net_metering == "year" else kwh
        )
    whole = Line(
        "net metering", netted.kwh, "kWh", -netted.credit * readings.price_level
    )
    rest = np.ones_like(import_kwh)
    for rate, kwh in zip(rates[:-1], cancelled_kwh, strict=False):
        share = fraction(kwh, of=np.sum(cancelled_kwh, axis=0))
        yield replace(whole.times(share), vat=rate)
        rest = rest - share
    yield replace(whole.times(rest), vat=tariff.vat)


def _left_after_netting(
    tariff: Tariff, readings: MonthlyReadings, months: Months
) -> Array:
    """Return each month's imports, in kWh, less those that exports have cancelled.

    Netting over a year cancels the same fraction of every month's imports.
    """
    import_kwh = readings.total_kwh("import")
    if not tariff.net_metering:
        return import_kwh
    cancelled_kwh = readings.netted["energy"].kwh * tariff.exchange_ratio
    if tariff.net_metering == "year":
        part = fraction(cancelled_kwh, of=months.at_years_end(import_kwh))
        last_month = months.year.searchsorted(months.year, side="right") - 1
        cancelled_kwh = import_kwh * part[last_month]
    return np.maximum(import_kwh - cancelled_kwh, 0)


def _in_force(charge: Charge, readings: MonthlyReadings) -> Array:
    return rate_factor(charge, readings.calendar_months)[:, None]


def _charge(
    name: str, charge: Charge, tariff: Tariff, readings: MonthlyReadings, months: Months
) -> Line:
    kwh, rate = readings.total_kwh(charge.on), charge.per_kwh
    if isinstance(rate, dict):
        by_period = readings.by_period(charge.on, rate, months, network=True)
        return Line(name, kwh, "kWh", np.sum([part[2] for part in by_period], axis=0))
    if rate is not None:
        return Line(
            name,
            kwh,
            "kWh",
            kwh * rate if isinstance(rate, float) else readings.priced[name],
        )

    days_in = {
        "day": np.ones(1),
        "month": months.days_in_month,
        "year": months.days_in_year,
    }
    if charge.per_kw_peak:
        peak_kw = readings.peak_kw[:, readings.periods.touching(charge.during)].max(
            axis=1, initial=0
        )
        quantity = peak_kw * (months.days / days_in["month"])[:, None]
        return Line(name, quantity, "kW-month", quantity * charge.per_kw_peak)
    lines = []
    for key, rate in charge.fixed.items():
        unit = key.rpartition("_")[2]
        quantity = np.broadcast_to((months.days / days_in[unit])[:, None], kwh.shape)
        if key.startswith("per_kw_"):
            quantity, unit = quantity * (tariff.contracted_kw or 0.0), f"kW-{unit}"
        lines.append(Line(name, quantity, unit, quantity * rate))
    days = np.broadcast_to(months.days[:, None], kwh.shape)
    return lines[0] if len(lines) == 1 else Line(name, days, "day", total(lines))


def _tax(
    name: str,
    charge: Charge,
    lines: dict[str, list[Line]],
    tariff: Tariff,
    readings: MonthlyReadings,
    months: Months,
) -> Line:
    import_kwh = _left_after_netting(tariff, readings, months)
    base = [0 * import_kwh, *_amounts(charge.of, lines, readings)]
    floor = charge.at_least_per_kwh
    tax = Tax(
        (charge.share or 0.0) * _in_force(charge, readings),
        base,
        -np.inf if floor is None else floor * import_kwh,
    )
    return Line(name, np.sum(base, axis=0), "", tax.on(base), tax=tax)


def _as_charged(line: Line, charge: Charge, tariff: Tariff, months: Months) -> Line:
    if charge.years:
        line = line.times((months.year < charge.years)[:, None].astype(float))
    return replace(
        line, vat=tariff.vat_on(charge), invoiced_apart=charge.invoiced_apart
    )


def _banked(opening: Array, excess: Array, bill: Array) -> Line:
    """Credit above the cap pays off later months' whole bills, and never expires."""
    used, balance = np.zeros_like(bill), opening.copy()
    for month, due in enumerate(bill):
        used[month] = np.minimum(balance, np.maximum(due, 0))
        balance += excess[month] - used[month]
    return replace(lump_sum("banked credit", -used), carried=balance)
