"""Bidders that never learn."""

from dataclasses import replace

import numpy as np

from commonwatt.agents.strategies.base import Strategy, with_margin
from commonwatt.environment.market.offers import Offers


class Markup(Strategy):
    """A member that asks a fraction more than its grid price, or bids less."""

    def read_parameters(self) -> None:
        self._markup = self._parameter("markup")
        self._size = 1 + self._parameter("overstate")

    def offer(self, expected: Offers) -> Offers:
        limit = expected.limit_per_kwh
        markup = np.where(expected.surplus_kwh > 0, self._markup, -self._markup)
        return replace(
            expected,
            surplus_kwh=expected.surplus_kwh * self._size,
            deficit_kwh=expected.deficit_kwh * self._size,
            stated_limit_per_kwh=limit + markup * abs(limit),
        )


class ZeroIntelligence(Strategy):
    """A member that names a random price, but none at a loss (Gode and Sunder 1993)."""

    def offer(self, expected: Offers) -> Offers:
        return with_margin(expected, self._draw("price", expected))
