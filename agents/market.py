"""The sharing stage: members' strategies make offers, and the rule clears them.

Nothing later in an interval changes what is offered in the next. So when strategies
react to each other, only this stage goes interval by interval, and the rest of the
step keeps its window.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from commonwatt.agents.community_storage import CommunityStorage
from commonwatt.agents.membership import Membership
from commonwatt.agents.strategies.knowledge import OwnState
from commonwatt.environment.arrays import Array
from commonwatt.environment.market.joining import (
    join_rounds,
    stack_offers,
    stack_trades,
)
from commonwatt.environment.market.offers import (
    LEAST_KWH,
    Offers,
    Quote,
    Trades,
    after,
    among,
    net_of_charges,
    select,
    without_outsiders,
)
from commonwatt.environment.market.outcome import Outcome
from commonwatt.environment.market.rules import Rule


class MarketOutcome(NamedTuple):
    offers: Offers  # of the first round
    first_trades: Trades  # what came of those
    trades: Trades  # of all rounds
    withheld_kwh: Array | None  # surplus kept back; None if everyone is truthful


class Market:
    """Collects the strategies' offers, and has the rule clear them in rounds."""

    def __init__(
        self, membership: Membership, batteries: list[CommunityStorage]
    ) -> None:
        self._membership, self._mix = membership, membership.strategies
        self._batteries = batteries
        self._was_short = True  # whether the last interval's demand exceeded its supply

    def bidding_batteries(self, rule: Rule) -> list[CommunityStorage]:
        return [
            b for b in self._batteries if b.column is not None and rule.traits.auction
        ]

    def participants(self, metered: Offers, rule: Rule) -> Offers:
        sharing = self._membership.context.sharing
        # Virtual sharing is among members only: their meters sell what they inject.
        buyers_bid = (
            rule.traits.auction and sharing.sell_to_buyers and not sharing.virtual
        )
        is_bidding = self._mix.bids & buyers_bid
        if sharing.virtual:
            # The meters are billed all the same, so a shared kWh is worth no price.
            nothing = np.zeros_like(metered.surplus_kwh)
            metered = replace(metered, grid=Quote(nothing, nothing))
        return without_outsiders(
            among(metered, ~self._membership.is_buyer | is_bidding)
        )

    def trade(self, truth: Offers, rule: Rule) -> MarketOutcome:
        """Clear a window, in which participants really have left or lack `truth`."""
        batteries = self.bidding_batteries(rule)
        if not (self._mix.reacts or batteries):
            return self._session(truth, rule, learn=False)

        states = zip(*self._membership.own_state, strict=True)
        sessions = [
            self._interval(
                select(truth, slice(row, row + 1)), rule, batteries, OwnState(*own)
            )
            for row, own in enumerate(states)
        ]
        offers, first_trades, trades, withheld_kwh = zip(*sessions, strict=True)
        whole = stack_trades(trades)
        return MarketOutcome(
            stack_offers(offers),
            whole if first_trades == trades else stack_trades(first_trades),
            whole,
            None if self._mix.is_truthful else np.concatenate(withheld_kwh),
        )

    def _interval(
        self,
        truth: Offers,
        rule: Rule,
        batteries: list[CommunityStorage],
        own: OwnState,
    ) -> MarketOutcome:
        knowledge = self._membership.knowledge
        knowledge.own = own
        entered = metered = truth
        for battery in batteries:
            own.soc[battery.column] = battery.soc
            entered = battery.enter(entered, selling=self._was_short)
        session = self._session(entered, rule, learn=True)

        for battery in batteries:
            metered = battery.deliver(session.trades, metered)
        if batteries:
            offered_kwh = session.offers.deficit_kwh - session.offers.surplus_kwh
            is_other = (truth.surplus_kwh + truth.deficit_kwh) > 0
            self._was_short = bool(offered_kwh[is_other].sum() >= 0)
        knowledge.last_interval = Outcome(metered, session.trades)
        return session

    def _session(self, truth: Offers, rule: Rule, *, learn: bool) -> MarketOutcome:
        mix = self._mix
        expected = mix.forecast(truth)
        # A plug-in may offer what its member does not have.
        first_offers = offers = without_outsiders(mix.offer(expected))
        withheld_kwh = None
        if not mix.is_truthful:
            withheld_kwh = np.maximum(expected.surplus_kwh - offers.surplus_kwh, 0)

        rounds = []
        most = truth.context.sharing.rounds if rule.traits.auction else 1
        while True:
            rounds.append(rule(net_of_charges(offers)))
            if learn:
                mix.learn(Outcome(offers, rounds[-1]))
            if len(rounds) == most:
                break
            expected = _next_round(expected, rounds[-1])
            if not expected.surplus_kwh.any():
                break
            offers = without_outsiders(mix.offer(expected))
        trades = join_rounds(rounds) if most > 1 else rounds[0]
        return MarketOutcome(first_offers, rounds[0], trades, withheld_kwh)


def _next_round(expected: Offers, trades: Trades) -> Offers:
    """Return what is left, which is nothing where either side is done."""
    left = after(expected, trades)
    giving, taking = left.surplus_kwh > LEAST_KWH, left.deficit_kwh > LEAST_KWH
    goes_on = giving.any(axis=1, keepdims=True) & taking.any(axis=1, keepdims=True)
    return replace(
        left,
        surplus_kwh=left.surplus_kwh * (giving & goes_on),
        deficit_kwh=left.deficit_kwh * (taking & goes_on),
        round=expected.round + 1,
    )
