"""A tariff's prices in every interval of a timeline."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from commonwatt.config.schema.series import Column, Indexed
from commonwatt.config.schema.tariff import Tariff
from commonwatt.environment.arrays import Array
from commonwatt.environment.tariffs.periods import PeriodMix
from commonwatt.environment.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Schedule:
    """Prices are the first year's: a series, or one number if they never change."""

    periods: PeriodMix
    energy_per_kwh: Array | float  # before levies and VAT
    # What one more kWh costs, all in. VAT is at the standard rate: the tiers settle
    # at the month's end, when it is known how much was bought.
    buy_per_kwh: Array | float
    sell_per_kwh: Array | float


def schedule(
    tariff: Tariff,
    periods: PeriodMix,
    timeline: Timeline,
    read_prices: Callable[[Column], Array],
) -> Schedule:
    def series(price: Any) -> Array | float:
        if isinstance(price, Indexed):
            return series(price.market) * price.factor + series(price.plus)
        if isinstance(price, Column):
            return read_prices(price)
        if isinstance(price, dict):
            by_mix = period_rates(price, tariff.period_names) @ periods.shares.T
            return by_mix[np.asarray(timeline.times.month) - 1, periods.mix]
        return np.array(price, dtype=float) if isinstance(price, list) else price or 0.0

    energy_per_kwh = series(tariff.buy)
    buy_per_kwh = energy_per_kwh * (1 + tariff.vat)
    for charge in tariff.billed_charges.values():
        buy_per_kwh = buy_per_kwh + series(charge.per_kwh) * (1 + tariff.vat_on(charge))
    return Schedule(periods, energy_per_kwh, buy_per_kwh, series(tariff.sell))


def period_rates(prices: Mapping[str, Any], periods: Sequence[str]) -> Array:
    """Prices by period as a table of twelve months x periods."""
    return np.stack([np.broadcast_to(prices[name], 12) for name in periods], axis=1)
