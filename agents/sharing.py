"""The first stage of a clearing: booking what the sharing rule has agreed."""

from typing import NamedTuple

from commonwatt.environment.arrays import Array
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.coefficients import (
    allocation,
    unused_shares,
)
from commonwatt.environment.market.offers import (
    Channel,
    Deal,
    Offers,
    Trades,
)
from commonwatt.environment.market.rules import Rule
from commonwatt.environment.market.virtual import share_two_way_readings


class MarketOutcome(NamedTuple):
    """What one market made of the members' offers in a window."""

    offers: Offers  # of the first round
    first_trades: Trades  # what came of those
    trades: Trades  # of all rounds
    withheld_kwh: Array | None  # surplus kept back; None if offers equal the meters


def book(
    clearing: Clearing, outcome: MarketOutcome, rule: Rule, agreed: Trades | None = None
) -> Clearing:
    """Book a market's trades, together with those `agreed` on the day before."""
    context, deals = clearing.needs.context, [Deal(Channel.SHARING, outcome.trades)]
    if agreed:
        deals.insert(0, Deal(Channel.SHARING, agreed, market="day_ahead"))
    clearing = clearing.with_sharing(deals, may_differ=outcome.withheld_kwh is not None)
    if context.sharing.virtual:
        clearing = share_two_way_readings(clearing, context.takes_part)

    allocated = allocation(outcome.offers) if rule.traits.coefficients else None
    if allocated and context.sharing.unused == "member":
        # The law may leave an unused share with its member, who then exports it.
        used_kwh, left_kwh = outcome.trades.in_kwh, clearing.left.surplus_kwh
        clearing = clearing.with_hand_over(unused_shares(allocated, used_kwh, left_kwh))
    return clearing._replace(
        offers=outcome.offers,
        first_trades=outcome.first_trades,
        withheld_kwh=outcome.withheld_kwh,
        is_market=rule.sets_prices(outcome.offers, outcome.trades),
        allocation=allocated,
    )
