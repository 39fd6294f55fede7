"""What members know of the recent past."""

import numpy as np

from commonwatt.agents.strategies.base import Outcome
from commonwatt.environment.arrays import Array
from commonwatt.environment.sharing.imbalance import imbalance


class Memory:
    def __init__(self, members: int) -> None:
        self.outcome: Outcome | None = None  # of the last round
        self.soc = np.full(members, np.nan)
        self.last_interval: Outcome | None = None  # as metered, with all its rounds

    @property
    def price_per_kwh(self) -> float:
        return self.outcome.price_per_kwh if self.outcome else np.nan

    def own(self) -> tuple[Array, ...]:
        """Each member's charge, last trade out and in, its price, and imbalance."""
        if self.outcome is None:
            nothing = np.zeros_like(self.soc)
            return self.soc, nothing, nothing, nothing + np.nan, nothing
        out_kwh, in_kwh = self.outcome.trades.out_kwh[0], self.outcome.trades.in_kwh[0]
        price = np.where(
            out_kwh + in_kwh > 0, self.outcome.own_price_per_kwh[0], np.nan
        )
        imbalance_kwh = np.zeros_like(self.soc)
        if self.last_interval:
            gap = imbalance(self.last_interval.offers, self.last_interval.trades)
            imbalance_kwh = gap.short_kwh[0] + gap.spilt_kwh[0]
        return self.soc, out_kwh.copy(), in_kwh.copy(), price, imbalance_kwh
