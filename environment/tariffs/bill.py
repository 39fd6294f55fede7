"""A bill is an ordered list of lines, each with its quantity and its VAT rate.

Arrays are months x members: all the bills of one tariff are drawn up at once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from commonwatt.config.schema.tariff import Charge, Tariff
from commonwatt.environment.arrays import Array, Integers, fraction
from commonwatt.environment.clock import Months
from commonwatt.environment.tariffs.schedule import period_rates


class Readings(NamedTuple):
    import_kwh: Array  # periods x months x members
    energy_cost: Array  # imports, each at its interval's price in the first year
    export_kwh: Array
    export_income: Array


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    quantity: Array
    unit: str
    amount: Array  # before VAT; a credit is negative
    vat: float = 0.0

    def of(self, members: Integers) -> Self:
        return replace(
            self, quantity=self.quantity[:, members], amount=self.amount[:, members]
        )

    def times(self, share: Array, *, vat: float) -> Self:
        quantity, amount = self.quantity * share, self.amount * share
        return replace(self, quantity=quantity, amount=amount, vat=vat)


def bill_lines(
    tariff: Tariff, readings: Readings, months: Months, price_level: Array
) -> list[Line]:
    """`price_level` is each month's prices over the first year's, as a column."""
    import_kwh = readings.import_kwh.sum(axis=0)
    if isinstance(tariff.buy, dict):
        energy = list(_by_period("energy", tariff.buy, tariff, readings, months))
    else:
        energy = [Line("energy", import_kwh, "kWh", readings.energy_cost)]
    lines = [
        line.times(share, vat=vat)
        for vat, share in _vat_shares(tariff, import_kwh, months)
        for line in energy
    ]
    for name, charge in tariff.billed_charges.items():
        for line in _charge_lines(name, charge, tariff, readings, months):
            lines.append(replace(line, vat=tariff.vat_on(charge)))
    return [
        *(replace(line, amount=line.amount * price_level) for line in lines),
        Line("export", readings.export_kwh, "kWh", -readings.export_income),
    ]


def total(lines: Sequence[Line]) -> Array:
    """With VAT, and with nothing rounded."""
    return np.sum([line.amount * (1 + line.vat) for line in lines], axis=0)


def to_cents(amount: Array) -> Array:
    """Halves round away from zero, as on an invoice."""
    # Rounding to a millionth of a cent first keeps 1.005 from passing for 1.00499...
    return (
        np.sign(amount) * np.floor(np.round(np.abs(amount) * 100, 6) + 0.5) / 100 + 0.0
    )


def _by_period(
    name: str,
    prices: dict[str, Any],
    tariff: Tariff,
    readings: Readings,
    months: Months,
) -> Iterator[Line]:
    rates = period_rates(prices, tariff.period_names)[months.number - 1]
    for index, period in enumerate(tariff.period_names):
        kwh = readings.import_kwh[index]
        yield Line(f"{name}, {period}", kwh, "kWh", kwh * rates[:, index, None])


def _vat_shares(
    tariff: Tariff, import_kwh: Array, months: Months
) -> Iterator[tuple[float, Array]]:
    """Each VAT rate, with the share of the month's energy that bears it.

    A tier is spread over the periods by their use, and shrinks in a part of a month.
    """
    part_of_month = (months.days / months.days_in_month)[:, None]
    below = np.zeros_like(import_kwh)
    for tier in tariff.vat_tiers:
        within_kwh = np.minimum(import_kwh, tier.up_to_kwh * part_of_month)
        within = fraction(within_kwh, of=import_kwh)
        yield tier.rate, within - below
        below = within
    yield tariff.vat, 1 - below


def _charge_lines(
    name: str, charge: Charge, tariff: Tariff, readings: Readings, months: Months
) -> Iterator[Line]:
    rate = getattr(charge, charge.basis)
    if isinstance(rate, dict):
        yield from _by_period(name, rate, tariff, readings, months)
        return
    import_kwh = readings.import_kwh.sum(axis=0)
    if charge.basis == "per_kwh":
        yield Line(name, import_kwh, "kWh", import_kwh * rate)
        return
    unit = charge.basis.rpartition("_")[2]
    days_in = {
        "day": np.ones(1),
        "month": months.days_in_month,
        "year": months.days_in_year,
    }
    quantity = np.broadcast_to((months.days / days_in[unit])[:, None], import_kwh.shape)
    if charge.basis.startswith("per_kw_"):
        quantity, unit = quantity * (tariff.contracted_kw or 0.0), f"kW-{unit}"
    yield Line(name, quantity, unit, quantity * rate)
