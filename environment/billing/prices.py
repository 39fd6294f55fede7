"""Prices as a scenario states them, turned into a value for every interval."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.config.schema.series import Indexed
from commonwatt.config.schema.tariff import ChargeTable, Tariff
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
        """Return the rate in these intervals, with the market price times `level`."""
        market, plus = (
            part[rows] if isinstance(part, np.ndarray) else part for part in self[:2]
        )
        return np.minimum(np.maximum(market * level + plus, self.lowest), self.highest)


@dataclass(frozen=True, eq=False)
class Prices:
    """A converter from any form of price to a series, under one tariff's periods."""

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

    def in_force(self, charge: ChargeTable) -> Series:
        """Return the charge's rate in each interval, over its first rate."""
        if not charge.rate_from:
            return 1.0
        wall = self.timeline.times.tz_localize(None)
        return rate_factor(charge, wall.to_numpy().astype("datetime64[M]"))


def rate_factor(charge: ChargeTable, months: np.ndarray) -> Array:
    """Return a charge's rate in each of these calendar months, over its first rate."""
    factor = np.ones(len(months))
    for day, later in charge.later_factors.items():
        factor[months >= np.datetime64(day, "M")] = later
    return factor
