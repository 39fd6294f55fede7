"""The interface that every charge on a bill implements."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from commonwatt.config.schema.tariff import Measure
from commonwatt.environment.arrays import Array
from commonwatt.environment.billing.charges.planned import PlannedMeter
from commonwatt.environment.billing.lines import Line
from commonwatt.environment.billing.prices import Series
from commonwatt.environment.billing.readings import MonthlyReadings
from commonwatt.environment.clock import Months

ENERGY, EXPORT = "energy", "export"

# The lines that come earlier on the bill, by the name of their charge.
Earlier = Mapping[str, list[Line]]
BillingPeriod = Literal["day", "month", "year"]


@dataclass(frozen=True, eq=False)
class Charge(ABC):
    """One item of a tariff, which caps and taxes refer to by its name."""

    name: str
    vat: float

    @abstractmethod
    def lines(
        self, readings: MonthlyReadings, months: Months, earlier: Earlier
    ) -> list[Line]:
        """Return what it adds to the bill of each month."""

    def by_the_kwh(self, readings: MonthlyReadings, months: Months) -> Array | None:
        """Return each month's kWh times the first year's prices, if it has such."""
        return None

    def per_kwh(self, measure: Measure, earlier: Mapping[str, Series]) -> Series | None:
        """Return what one more kWh of this measure adds before VAT, or None if nothing.

        `earlier` holds the same for the charges before it. Prices are the first year's.
        """
        return None

    @property
    def planning_period(self) -> BillingPeriod | None:
        """The period that a plan must cover to see this charge, if it is not by kWh."""
        return None

    def add_cost(self, meter: PlannedMeter) -> None:  # noqa: B027
        """Add to a plan what this charge costs beyond its price for one more kWh."""


def bill_lines(
    charges: Sequence[Charge], readings: MonthlyReadings, months: Months
) -> list[Line]:
    """Return the lines of each month's bill, in the order of an invoice."""
    by_name: dict[str, list[Line]] = {}
    for charge in charges:
        by_name[charge.name] = charge.lines(readings, months, by_name)
    return billed(by_name, readings)


def billed(by_name: Earlier, readings: MonthlyReadings) -> list[Line]:
    """Return the lines, without those that the price of energy already holds."""
    apart = (own for name, own in by_name.items() if name not in readings.within_energy)
    return [line for own in apart for line in own]


def amounts_of(
    names: Sequence[str], earlier: Earlier, readings: MonthlyReadings
) -> list[Array]:
    """Return the amounts that a cap or a tax on these lines goes by.

    Here "energy" means the cost of energy alone, without the charges that it holds.
    """
    amounts = [line.amount for name in names for line in earlier.get(name, [])]
    taken_off = [*readings.within_energy] if ENERGY in names else []
    taken_off += [EXPORT] if "sales" in names else []
    return amounts + [-line.amount for name in taken_off for line in earlier[name]]
