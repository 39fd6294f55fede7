"""A tariff's charges, and the prices of one more kWh that follow from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from commonwatt.config.schema.tariff import ChargeTable, Measure
from commonwatt.environment.billing.charges.base import ENERGY, EXPORT, Charge
from commonwatt.environment.billing.charges.energy import EnergyCharge
from commonwatt.environment.billing.charges.exports import (
    BankedCredit,
    CapPrices,
    ExportCredit,
)
from commonwatt.environment.billing.charges.named import (
    DemandCharge,
    FixedCharge,
    ShareTax,
    UsageCharge,
)
from commonwatt.environment.billing.periods import PeriodMix
from commonwatt.environment.billing.prices import Prices, Series


@dataclass(frozen=True, eq=False)
class Schedule:
    """A tariff's charges and prices in each interval, at the first year's level."""

    charges: Sequence[Charge]  # in the order of an invoice
    periods: PeriodMix
    # The lines that go by an interval's price, with what they are charged on.
    priced: dict[tuple[str, Measure], Series]
    # What one more kWh costs or earns, all in. VAT is at the standard rate, and caps
    # and netting are left out: they settle when the month's totals are known.
    buy_per_kwh: Series
    sell_per_kwh: Series
    shared_per_kwh: Series
    # Under net metering, the price of each line that an exported kWh cancels.
    retail_per_kwh: dict[str, Series]
    capped: CapPrices
    within_energy: Sequence[str]  # the charges that the price of energy already holds

    @property
    def has_peaks(self) -> bool:
        return any(isinstance(charge, DemandCharge) for charge in self.charges)


def schedule(prices: Prices, within_energy: Sequence[str] = ()) -> Schedule:
    """Return the schedule of a tariff, with its prices in each interval.

    `within_energy` names the charges that `buy` already holds, and which are therefore
    not added to it.
    """
    tariff, tables = prices.tariff, prices.tariff.billed_charges
    buy, sell = prices.series(tariff.buy), prices.series(tariff.sell)
    rates = {
        name: prices.series(table.per_kwh, network=True)
        for name, table in tables.items()
        if table.per_kwh is not None
    }
    named = [_named(name, table, rates, prices) for name, table in tables.items()]
    taxes = [charge for charge in named if isinstance(charge, ShareTax)]
    untaxed: list[Charge] = [charge for charge in named if charge not in taxes]

    on_imports = _by_line(untaxed, "import", {})
    within_energy = [name for name in within_energy if name in on_imports]
    on_imports[ENERGY] = buy
    for name in within_energy:
        on_imports[ENERGY] = on_imports[ENERGY] - on_imports[name]
    export_vat, capped = tariff.vat * tariff.credit_lowers_vat, CapPrices()
    if tariff.credit_cap is not None:
        # A lost credit also raises the taxes that the credit would have lowered.
        lost = _by_line(taxes, "export", {EXPORT: 1.0})
        taxed = 1 + export_vat + _with_vat(taxes, lost)
        room = sum((on_imports.get(name, 0.0) for name in tariff.credit_cap), 0.0)
        capped = CapPrices(sell * taxed, room * taxed)
    charges = [
        EnergyCharge(ENERGY, tariff.vat, tariff, on_imports[ENERGY]),
        *untaxed,
        ExportCredit(EXPORT, export_vat, tariff, sell, capped),
        *taxes,
        *([BankedCredit("export, banked", 0.0)] if tariff.credit_bank else []),
    ]

    def all_in(measure: Measure) -> Series:
        return _with_vat(charges, _by_line(charges, measure, {}))

    priced: dict[tuple[str, Measure], Series]
    priced = {(ENERGY, "import"): buy, (EXPORT, "export"): sell}
    for name, rate in rates.items():
        if not isinstance(tables[name].per_kwh, float | dict):
            priced[name, tables[name].on] = rate
    retail = {name: rate for name, rate in rates.items() if tables[name].on == "import"}
    export_cost = all_in("export")
    return Schedule(
        charges=charges,
        periods=prices.periods,
        priced=priced,
        buy_per_kwh=all_in("import"),
        sell_per_kwh=sell if np.array_equal(export_cost, -sell) else -export_cost,
        shared_per_kwh=all_in("shared"),
        retail_per_kwh={ENERGY: buy} | retail if tariff.net_metering else {},
        capped=capped,
        within_energy=within_energy,
    )


def _named(
    name: str, table: ChargeTable, rates: Mapping[str, Series], prices: Prices
) -> Charge:
    """Return the kind of charge that an entry of `[tariff.charges]` describes."""
    tariff = prices.tariff
    vat = tariff.vat_on(table)
    if name in rates:
        return UsageCharge(name, vat, table, rates[name] * prices.in_force(table))
    if table.share:
        return ShareTax(name, vat, table, tariff, table.share * prices.in_force(table))
    if table.per_kw_peak:
        return DemandCharge(name, vat, table, table.per_kw_peak, prices.periods)
    return FixedCharge(name, vat, table, tariff)


def _by_line(
    charges: Sequence[Charge], measure: Measure, earlier: Mapping[str, Series]
) -> dict[str, Series]:
    """Return the `earlier` lines, and what one more kWh adds to each before VAT."""
    by_line = dict(earlier)
    for charge in charges:
        if (price := charge.per_kwh(measure, by_line)) is not None:
            by_line[charge.name] = price
    return by_line


def _with_vat(charges: Sequence[Charge], by_line: Mapping[str, Series]) -> Series:
    """Return the sum of these charges' lines, each with its VAT."""
    own = (charge for charge in charges if charge.name in by_line)
    return sum((by_line[charge.name] * (1 + charge.vat) for charge in own), 0.0)
