"""A tariff's prices in every interval of a timeline."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.config.schema.series import Indexed
from commonwatt.config.schema.tariff import Measure, Tariff
from commonwatt.environment.arrays import Array
from commonwatt.environment.tariffs.periods import PeriodMix
from commonwatt.environment.timeline import Timeline

Series = Array | float  # one number, if it never changes


@dataclass(frozen=True, eq=False)
class Prices:
    """Turns any form of price into a series, under one tariff's periods."""

    tariff: Tariff
    periods: PeriodMix
    timeline: Timeline
    read: Callable[[Any], Series]

    def series(self, price: Any, *, network: bool = False) -> Series:
        if isinstance(price, Indexed):
            market = self.tariff.sell if price.market == "sell" else price.market
            value = self.series(market) * price.factor + self.series(price.plus)
            if price.min is not None:
                value = np.maximum(value, price.min)
            return value if price.max is None else np.minimum(value, price.max)
        if not isinstance(price, dict):
            return self.read(price or 0.0)
        shares = self.periods.named(price, network=network)
        if shares is None:
            raise InputError("does not name the tariff's periods", "Give all of them.")
        by_mix = sum(np.outer(np.broadcast_to(price[p], 12), shares[p]) for p in shares)
        return np.asarray(by_mix)[self.timeline.month, self.periods.mix]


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
    retail_per_kwh: Series  # energy and levies on imports, before taxes
    # Under a cap, all in: an exported kWh's credit, and an imported kWh's room for it.
    capped: tuple[Series, Series]


def schedule(prices: Prices) -> Schedule:
    tariff = prices.tariff
    energy, sell = prices.series(tariff.buy), prices.series(tariff.sell)
    priced: dict[tuple[str, Measure], Series] = {}
    priced["energy", "import"], priced["export", "export"] = energy, sell
    by_measure: dict[str, dict[str, Series]] = {
        "import": {"energy": energy},
        "export": {"export": -sell},
        "shared": {},
    }
    for name, charge in tariff.billed_charges.items():
        if charge.per_kwh is not None:
            rate = prices.series(charge.per_kwh, network=True)
            by_measure.setdefault(charge.on, {})[name] = rate
            if not isinstance(charge.per_kwh, float | dict):
                priced[name, charge.on] = rate
    buy, export_cost, shared = (
        _all_in(tariff, by_measure[m]) for m in ("import", "export", "shared")
    )
    is_plain = np.array_equal(export_cost, -sell)
    retail = sum(by_measure["import"].values()) if tariff.net_metering else 0.0
    capped: tuple[Series, Series] = (0.0, 0.0)
    if tariff.credit_cap is not None:
        taxed = _all_in(tariff, {"export": 1.0})
        room = sum((by_measure["import"].get(n, 0.0) for n in tariff.credit_cap), 0.0)
        capped = (sell * taxed, room * taxed)
    earned = sell if is_plain else -export_cost
    return Schedule(prices.periods, priced, buy, earned, shared, retail, capped)


def _all_in(tariff: Tariff, lines: dict[str, Series]) -> Series:
    """The lines that one kWh adds to a bill, with the taxes on them, summed."""
    lines, charges = dict(lines), tariff.billed_charges
    sales = {"sales": -lines.get("export", 0.0)}
    for name, charge in charges.items():
        if charge.share:
            lines[name] = charge.share * sum(
                (lines | sales).get(of, 0.0) for of in charge.of
            )
    vat = {name: tariff.vat_on(charge) for name, charge in charges.items()}
    vat |= {"energy": tariff.vat, "export": tariff.vat * tariff.credit_lowers_vat}
    return sum((amount * (1 + vat[name]) for name, amount in lines.items()), 0.0)
