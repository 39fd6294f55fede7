"""A tariff's prices in every interval of a timeline."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.config.schema.series import Indexed
from commonwatt.config.schema.tariff import Charge, Measure, Tariff
from commonwatt.environment.arrays import Array
from commonwatt.environment.billing.periods import PeriodMix
from commonwatt.environment.timeline import Timeline

Series = Array | float  # one number, if it never changes


class MarketRate(NamedTuple):
    """A rate per kWh of which only the part that follows a market escalates."""

    market: Series  # already multiplied by its factor
    plus: Series
    lowest: float = -np.inf
    highest: float = np.inf

    def per_kwh(self, rows: slice = slice(None), level: float = 1.0) -> Series:
        """Return the rate in these intervals, with the market at `level` x its own."""
        market, plus = (
            part[rows] if isinstance(part, np.ndarray) else part for part in self[:2]
        )
        return np.minimum(np.maximum(market * level + plus, self.lowest), self.highest)


@dataclass(frozen=True, eq=False)
class Prices:
    """Turns any form of price into a series, under one tariff's periods."""

    tariff: Tariff
    periods: PeriodMix
    timeline: Timeline
    read: Callable[[Any], Series]

    def series(self, price: Any, *, network: bool = False) -> Series:
        if isinstance(price, Indexed):
            return self.rate(price).per_kwh()
        if not isinstance(price, dict):
            return self.read(price or 0.0)
        shares = self.periods.named(price, network=network)
        if shares is None:
            raise InputError("does not name the tariff's periods", "Give all of them.")
        by_mix = sum(np.outer(np.broadcast_to(price[p], 12), shares[p]) for p in shares)
        return np.asarray(by_mix)[self.timeline.month, self.periods.mix]

    def rate(self, price: Any) -> MarketRate:
        if not isinstance(price, Indexed):
            return MarketRate(0.0, self.series(price))
        market = self.tariff.sell if price.market == "sell" else price.market
        return MarketRate(
            self.series(market) * price.factor,
            self.series(price.plus),
            -np.inf if price.min is None else price.min,
            np.inf if price.max is None else price.max,
        )

    def in_force(self, charge: Charge) -> Series:
        """Return the charge's rate in each interval, over its first rate."""
        if not charge.rate_from:
            return 1.0
        wall = self.timeline.times.tz_localize(None)
        return rate_factor(charge, wall.to_numpy().astype("datetime64[M]"))


@dataclass(frozen=True, eq=False)
class Schedule:
    """Prices are the first year's."""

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
    # Under a cap, all in: an exported kWh's credit, and an imported kWh's room for it.
    capped: tuple[Series, Series]
    within_energy: Sequence[str]  # the charges that the price of energy already holds


def schedule(prices: Prices, within_energy: Sequence[str] = ()) -> Schedule:
    """Lay a tariff's prices on the timeline.

    `within_energy` names the charges that `buy` already holds, and which are therefore
    not added to it.
    """
    tariff = prices.tariff
    energy, sell = prices.series(tariff.buy), prices.series(tariff.sell)
    priced: dict[tuple[str, Measure], Series] = {}
    priced["energy", "import"], priced["export", "export"] = energy, sell
    by_measure: dict[str, dict[str, Series]] = {
        "import": {"energy": energy},
        "export": {"export": -sell},
        "shared": {},
    }
    on_imports, retail = by_measure["import"], {"energy": energy}
    for name, charge in tariff.billed_charges.items():
        if charge.per_kwh is not None:
            rate = prices.series(charge.per_kwh, network=True)
            if not isinstance(charge.per_kwh, float | dict):
                priced[name, charge.on] = rate
            if charge.on == "import":
                retail[name] = rate
            by_measure.setdefault(charge.on, {})[name] = rate * prices.in_force(charge)
    within_energy = [name for name in within_energy if name in on_imports]
    for name in within_energy:
        on_imports["energy"] = on_imports["energy"] - on_imports[name]
    buy, export_cost, shared = (
        _all_in(prices, by_measure[m]) for m in ("import", "export", "shared")
    )
    capped: tuple[Series, Series] = (0.0, 0.0)
    if tariff.credit_cap is not None:
        taxed = _all_in(prices, {"export": 1.0})
        room = sum((on_imports.get(name, 0.0) for name in tariff.credit_cap), 0.0)
        capped = (sell * taxed, room * taxed)
    return Schedule(
        periods=prices.periods,
        priced=priced,
        buy_per_kwh=buy,
        sell_per_kwh=sell if np.array_equal(export_cost, -sell) else -export_cost,
        shared_per_kwh=shared,
        retail_per_kwh=retail if tariff.net_metering else {},
        capped=capped,
        within_energy=within_energy,
    )


def rate_factor(charge: Charge, months: np.ndarray) -> Array:
    """Return a charge's rate in each of these calendar months, over its first rate."""
    factor = np.ones(len(months))
    for day, later in charge.later_factors.items():
        factor[months >= np.datetime64(day, "M")] = later
    return factor


def _all_in(prices: Prices, lines: dict[str, Series]) -> Series:
    """The lines that one kWh adds to a bill, with the taxes on them, summed."""
    tariff = prices.tariff
    lines, charges = dict(lines), tariff.billed_charges
    sales = {"sales": -lines.get("export", 0.0)}
    for name, charge in charges.items():
        if charge.share and (taxed := [of for of in charge.of if of in lines | sales]):
            base = sum((lines | sales)[of] for of in taxed)
            lines[name] = charge.share * prices.in_force(charge) * base
    vat = {name: tariff.vat_on(charge) for name, charge in charges.items()}
    vat |= {"energy": tariff.vat, "export": tariff.vat * tariff.credit_lowers_vat}
    return sum((amount * (1 + vat[name]) for name, amount in lines.items()), 0.0)
