"""Reinforcement learning over a menu of margins (Roth and Erev 1995)."""

import numpy as np

from commonwatt.agents.strategies.base import Strategy, spread_per_kwh, with_margin
from commonwatt.environment.arrays import Array, Integers, Mask, fraction
from commonwatt.environment.compiled import kernel
from commonwatt.environment.market.context import MarketContext
from commonwatt.environment.market.offers import Offers
from commonwatt.environment.market.outcome import Outcome

MARGINS = np.arange(10) / 10
# Long spells without a reward would otherwise wear all propensities down to zero.
_LEAST_PROPENSITY = 1e-6


class RothErev(Strategy):
    """The learner of Nicolaisen et al. (2001), which also learns from a gain of 0.

    A margin is drawn in proportion to its propensity. The reward is the gain over the
    grid, as a share of the whole spread on the whole offer.
    """

    reacts = True

    def __init__(self, context: MarketContext) -> None:
        super().__init__(context)
        # Members x (buying, selling) x margins.
        self._propensity = np.ones((len(context.names), 2, len(MARGINS)))
        self._action: Integers = np.zeros(len(context.names), dtype=np.int64)

    @property
    def margins(self) -> Array:
        return MARGINS[self._action]

    def read_parameters(self) -> None:
        self._recency = self._parameter("recency")
        self._experimentation = self._parameter("experimentation")

    def offer(self, expected: Offers) -> Offers:
        self._selling = expected.surplus_kwh[0] > 0
        self._action = _choose(
            self._propensity, self._selling, self._draw("price", expected)[0]
        )
        return with_margin(expected, MARGINS[self._action])

    def learn(self, outcome: Outcome) -> None:
        if not outcome.is_two_sided:
            return
        offers, trades, price = (
            outcome.offers,
            outcome.trades,
            outcome.own_price_per_kwh,
        )
        buy, sell = offers.grid
        gain = trades.out_kwh * (price - sell) + trades.in_kwh * (buy - price)
        most_gain = (offers.surplus_kwh + offers.deficit_kwh) * spread_per_kwh(offers)
        _reinforce(
            self._propensity,
            self.members & (most_gain[0] > 0),
            self._selling,
            self._action,
            fraction(gain, of=most_gain)[0],
            self._recency,
            self._experimentation,
        )


@kernel
def _choose(propensity: Array, selling: Mask, draw: Array) -> Integers:
    action = np.zeros(len(draw), dtype=np.int64)
    for member in range(len(draw)):
        own = propensity[member, int(selling[member])]
        left = draw[member] * own.sum() - own[0]
        while left > 0 and action[member] < len(own) - 1:
            action[member] += 1
            left -= own[action[member]]
    return action


@kernel
def _reinforce(
    propensity: Array,
    learns: Mask,
    selling: Mask,
    action: Integers,
    reward: Array,
    recency: Array,
    experimentation: Array,
) -> None:
    for member in np.flatnonzero(learns):
        own, spill = propensity[member, int(selling[member])], experimentation[member]
        for margin in range(len(own)):
            if margin == action[member]:
                gained = max(reward[member], 0.0) * (1 - spill)
            else:
                gained = own[margin] * spill / (len(own) - 1)
            grown = (1 - recency[member]) * own[margin] + gained
            own[margin] = min(max(grown, _LEAST_PROPENSITY), 1 / _LEAST_PROPENSITY)
