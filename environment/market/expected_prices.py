"""What members expect a kWh to cost or to earn inside the community."""

from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.billing.contracts import Quote
from commonwatt.environment.clock import Window
from commonwatt.environment.forecast import DailyMeans
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.context import MarketContext
from commonwatt.environment.market.donation import total
from commonwatt.environment.market.needs import fee_per_kwh
from commonwatt.environment.market.offers import LEAST_KWH, Offers, among


class Dealings(NamedTuple):
    """What each member traded inside the community, as intervals x members."""

    taken_kwh: Array
    paid: Array
    given_kwh: Array
    received: Array

    @classmethod
    def of(cls, clearing: Clearing) -> "Dealings":
        """Return the dealings with neighbours, buyers and the community's batteries."""
        entries, nothing = clearing.entries, np.zeros_like(clearing.needs.surplus_kwh)
        columns = (
            ("credited_kwh",),
            ("paid", "storage_paid"),
            ("shared_out_kwh", "sold_kwh", "community_stored_kwh"),
            ("received", "storage_received"),
        )
        return cls(
            *(sum((entries.get(c, nothing) for c in own), nothing) for own in columns)
        )


class ExpectedPrices:
    """The prices of the members that follow the market.

    A member expects the community to cover the share of a kWh that it covered at that
    time on earlier days, at the price of those days, and the grid to cover the rest. If
    a day-ahead market has cleared, its result takes the place of the earlier days.
    """

    def __init__(self, context: MarketContext) -> None:
        self._context, members = context, context.members
        self.followers = np.flatnonzero([own.follows_market for own in members])
        stated = np.array([own.forecast_days for own in members])[self.followers]
        days = np.where(stated, stated, context.sharing.price_days)
        self._past = DailyMeans(np.tile(days, 4), context.clock)
        self._noise = np.array([own.price_noise for own in members])[self.followers]
        self._day_ahead: dict[int, Array] = {}  # by the first interval of its day

    def observe(self, window: Window, needs: Offers, dealings: Dealings) -> None:
        """Remember what became of the members' `needs`."""
        self._past.record(window.rows, self._terms(needs, dealings))

    def observe_day_ahead(self, needs: Offers, dealings: Dealings, now: int) -> None:
        """Take note of the day-ahead result for the intervals of `needs`."""
        known = self._day_ahead.items()
        self._day_ahead = {at: own for at, own in known if at + len(own) > now}
        self._day_ahead[needs.first_interval] = self._terms(needs, dealings)

    def quote(self, span: Window, grid: Quote, incentive_per_kwh: Array) -> Quote:
        """Return the `grid`'s prices, but for followers those that they expect."""
        context, own = self._context, self.followers
        terms = self._past.means(span.rows, np.zeros(4 * len(own)))
        for first, agreed in self._day_ahead.items():
            part = agreed[max(span.first - first, 0) :]
            rows = terms[max(first - span.first, 0) :][: len(part)]
            rows[:] = part[: len(rows)]
        inside = np.tile(context.takes_part[own], 4)
        covered, paid, sold, received = np.hsplit(terms * inside, 4)
        buy, sell = (prices.copy() for prices in grid)
        fee = np.broadcast_to(fee_per_kwh(context, span), buy.shape)[:, own]
        vat = 0.0 if context.shared_vat is None else context.shared_vat[own]
        # Under virtual sharing the meters are billed as if nothing were shared.
        spared, incentive = not context.sharing.virtual, incentive_per_kwh[:, None]
        draws = context.draws("price noise").uniform(span.first, len(span))[:, own]
        noise = self._noise * (2 * draws - 1) * abs(buy[:, own])
        buy[:, own] *= 1 - covered * spared
        buy[:, own] += paid * (1 + vat) + covered * (fee - incentive) + noise
        sell[:, own] *= 1 - sold * spared
        sell[:, own] += received + sold * incentive + noise
        # The two rest on different days, and must not promise a gain from reselling.
        sell[:, own] = np.minimum(sell[:, own], buy[:, own])
        return Quote(buy, sell)

    def _terms(self, needs: Offers, dealings: Dealings) -> Array:
        """Return the share and the money of a kWh that is bought, and of one sold."""
        needs = among(needs, self._context.takes_part)
        deficit_kwh, surplus_kwh = needs.deficit_kwh, needs.surplus_kwh
        untried: Array | float = needs.internal_price_per_kwh
        if needs.sharing.traits.pricing == "own":
            untried = (needs.grid.buy_per_kwh + needs.grid.sell_per_kwh) / 2
        sides = (
            _side(deficit_kwh, surplus_kwh, *dealings[:2], untried),
            _side(surplus_kwh, deficit_kwh, *dealings[2:], untried),
        )
        return np.hstack([own[:, self.followers] for side in sides for own in side])


def _side(
    wanted_kwh: Array,
    opposite_kwh: Array,
    traded_kwh: Array,
    money: Array,
    untried_per_kwh: Array | float,
) -> tuple[Array, Array]:
    """Return the share of a kWh that found a partner, and that share's money.

    A member that wanted nothing goes by all the others. If nobody did, a first kWh
    would have found any partner that there was, at the price `untried_per_kwh`.
    """
    share = np.where(total(opposite_kwh) > LEAST_KWH, 1.0, 0.0)
    price = untried_per_kwh
    for summed in (total, np.asarray):
        wanted, traded = summed(wanted_kwh), summed(traded_kwh)
        own_share = np.minimum(fraction(traded, of=wanted), 1)
        share = np.where(wanted > LEAST_KWH, own_share, share)
        price = np.where(traded > LEAST_KWH, fraction(summed(money), of=traded), price)
    return share, share * price
