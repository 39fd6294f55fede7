"""Zero-intelligence plus: a margin that follows the market (Cliff 1997)."""

import numpy as np

from commonwatt.agents.strategies.base import Strategy, spread_per_kwh, with_margin
from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.market.context import MarketContext
from commonwatt.environment.market.offers import Offers, with_charges
from commonwatt.environment.market.outcome import Outcome

# Each member draws its own from these ranges.
_FIRST_MARGIN = (0.05, 0.35)
_LEARNING_RATE = (0.1, 0.5)
_MOMENTUM = (0.0, 0.1)
# A target overshoots the price seen by up to this share of the member's spread.
_OVERSHOOT = 0.05


class Zip(Strategy):
    """Cliff's traders answer every shout; these answer each round's public prices.

    After trades, one that could have had more raises its margin, and one that was left
    out lowers it. After none, each undercuts the best offer on its own side. Margins
    are shares of the spread, so they carry over to other tariff periods.
    """

    reacts = True

    def __init__(self, context: MarketContext) -> None:
        super().__init__(context)
        # Rows are for buying and for selling.
        self._margin = np.tile(self._trait("margin", _FIRST_MARGIN), (2, 1))
        self._change = np.zeros_like(self._margin)
        self._last_sold = np.zeros(len(context.names), dtype=bool)

    @property
    def margins(self) -> Array:
        return np.where(self._last_sold, self._margin[1], self._margin[0])

    def read_parameters(self) -> None:
        self._rate = self._trait("learning_rate", _LEARNING_RATE, stated=True)
        self._momentum = self._trait("momentum", _MOMENTUM, stated=True)

    def offer(self, expected: Offers) -> Offers:
        if expected.round == 0:
            # One that has traded all it had watches the rest of the interval.
            sides = [expected.deficit_kwh[0] > 0, expected.surplus_kwh[0] > 0]
            self._takes_part = np.array(sides) & self.members
            self._last_sold = sides[1] | (self._last_sold & ~sides[0])
        selling = expected.surplus_kwh > 0
        return with_margin(
            expected, np.where(selling, self._margin[1], self._margin[0])
        )

    def learn(self, outcome: Outcome) -> None:
        if not outcome.is_two_sided:
            return
        offers, price = outcome.offers, outcome.price_per_kwh
        traded = not np.isnan(price)
        bid, ask = (
            (with_charges(offers, price), price)
            if traded
            else (outcome.best_bid, outcome.best_ask)
        )
        buy, sell = offers.grid
        # The margin at which each member's limit would have been the price seen.
        seen = fraction(
            np.concatenate([buy - bid, ask - sell]), of=spread_per_kwh(offers)
        )
        raises = (self._margin <= seen) & traded
        lowers = ~raises & outcome.unfilled
        overshoot = _OVERSHOOT * self._draw("zip", offers)
        target = np.where(
            raises, seen + overshoot, np.minimum(seen, self._margin) - overshoot
        )

        # The Widrow-Hoff rule, with momentum.
        step = self._rate * (target - self._margin)
        change = self._momentum * self._change + (1 - self._momentum) * step
        moves = self._takes_part & (raises | lowers)
        self._change = np.where(moves, change, self._change)
        self._margin = np.where(moves, self._margin + change, self._margin).clip(0, 1)

    def _trait(
        self, key: str, span: tuple[float, float], *, stated: bool = False
    ) -> Array:
        drawn = span[0] + (span[1] - span[0]) * self.context.draws(key).uniform(0, 1)[0]
        own = self._parameter(key) if stated else drawn
        return np.where(np.isnan(own), drawn, own)
