"""Bidders that never learn."""

from dataclasses import replace

import numpy as np

from commonwatt.agents.strategies.base import Strategy, with_margin
from commonwatt.environment.market.offers import Offers


class Markup(Strategy):
    """Asks a fixed fraction over its export price, and bids as much under its own."""

    def read_parameters(self) -> None:
        self._markup = self._parameter("markup")
        self._size = 1 + self._parameter("overstate")

    def offer(self, outlook: Offers) -> Offers:
        limit = outlook.limit_per_kwh
        markup = np.where(outlook.surplus_kwh > 0, self._markup, -self._markup)
        return replace(
            outlook,
            surplus_kwh=outlook.surplus_kwh * self._size,
            deficit_kwh=outlook.deficit_kwh * self._size,
            stated_limit_per_kwh=limit + markup * abs(limit),
        )


class ZeroIntelligence(Strategy):
    """Any price at random, but never one that makes a loss (Gode and Sunder 1993)."""

    def offer(self, outlook: Offers) -> Offers:
        return with_margin(outlook, self._draw("price", outlook))
