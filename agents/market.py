"""The sharing stage: members' strategies make offers, and the rule clears them.

Nothing later in an interval changes what is offered in the next. So when strategies
react to each other, only this stage goes interval by interval, and the rest of the
step keeps its window.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from commonwatt.agents.community_battery import CommunityBattery
from commonwatt.agents.membership import Membership
from commonwatt.agents.strategies.base import Outcome
from commonwatt.environment.arrays import Array
from commonwatt.environment.sharing.joining import (
    join_rounds,
    stack_offers,
    stack_trades,
)
from commonwatt.environment.sharing.offers import (
    LEAST_KWH,
    Offers,
    Quote,
    Trades,
    after,
    among,
    net_of_fee,
    select,
)
from commonwatt.environment.sharing.rules import Rule


class Session(NamedTuple):
    truth: Offers  # what those who took part really had, lacked, and would pay
    offers: Offers  # what they offered in the first round
    trades: Trades  # of all rounds
    withheld_kwh: (
        Array | None
    )  # surplus kept out of the offers; None if all is truthful


class Market:
    def __init__(
        self, membership: Membership, batteries: list[CommunityBattery]
    ) -> None:
        self._membership, self._mix = membership, membership.strategies
        self._batteries = batteries
        self._was_short = True  # whether the last interval's demand exceeded its supply

    def bidding_batteries(self, rule: Rule) -> list[CommunityBattery]:
        return [b for b in self._batteries if b.column is not None and rule.is_auction]

    def trade(self, metered: Offers, rule: Rule) -> Session:
        takes_part = ~self._membership.is_buyer | (self._mix.bids & rule.is_auction)
        truth = among(metered, takes_part)
        batteries = self.bidding_batteries(rule)
        if not (self._mix.reacts or batteries):
            return self._session(truth, rule, learn=False)

        socs = self._membership.soc_at_start(len(truth.surplus_kwh))
        sessions = [
            self._interval(select(truth, slice(row, row + 1)), rule, batteries, soc)
            for row, soc in enumerate(socs)
        ]
        truths, offers, trades, withheld_kwh = zip(*sessions, strict=True)
        return Session(
            stack_offers(truths) if batteries else truth,
            stack_offers(offers),
            stack_trades(trades),
            None if self._mix.is_truthful else np.concatenate(withheld_kwh),
        )

    def _interval(
        self, truth: Offers, rule: Rule, batteries: list[CommunityBattery], soc: Array
    ) -> Session:
        memory, others = self._mix.memory, truth
        memory.soc = soc
        if batteries:
            truth = self._with_batteries(truth, batteries)
        session = self._session(truth, rule, learn=True)

        trades = session.trades
        for battery in batteries:
            battery.deliver(trades)
        if batteries:
            offered_kwh = session.offers.deficit_kwh - session.offers.surplus_kwh
            is_other = (others.surplus_kwh + others.deficit_kwh) > 0
            self._was_short = bool(offered_kwh[is_other].sum() >= 0)
        memory.last_interval = truth, trades
        return session

    def _with_batteries(
        self, truth: Offers, batteries: list[CommunityBattery]
    ) -> Offers:
        truth = replace(
            truth,
            surplus_kwh=truth.surplus_kwh.copy(),
            deficit_kwh=truth.deficit_kwh.copy(),
            grid=Quote(*map(np.copy, truth.grid)),
        )
        for battery in batteries:
            self._mix.memory.soc[battery.column] = battery.soc
            battery.enter(truth, selling=self._was_short)
        return truth

    def _session(self, truth: Offers, rule: Rule, *, learn: bool) -> Session:
        mix = self._mix
        outlook = mix.forecast(truth)
        first_offers = offers = mix.offer(outlook)
        withheld_kwh = None
        if not mix.is_truthful:
            withheld_kwh = np.maximum(outlook.surplus_kwh - offers.surplus_kwh, 0)

        rounds = []
        most = truth._venue.sharing.rounds if rule.is_auction else 1
        while True:
            rounds.append(rule(net_of_fee(offers)))
            if learn:
                mix.learn(Outcome(offers, rounds[-1]))
            if len(rounds) == most:
                break
            outlook = _next_round(outlook, rounds[-1])
            if not outlook.surplus_kwh.any():
                break
            offers = mix.offer(outlook)
        trades = join_rounds(rounds) if most > 1 else rounds[0]
        return Session(truth, first_offers, trades, withheld_kwh)


def _next_round(outlook: Offers, trades: Trades) -> Offers:
    """What is left; nothing in an interval where either side is done."""
    left = after(outlook, trades)
    giving, taking = left.surplus_kwh > LEAST_KWH, left.deficit_kwh > LEAST_KWH
    goes_on = giving.any(axis=1, keepdims=True) & taking.any(axis=1, keepdims=True)
    return replace(
        left,
        surplus_kwh=left.surplus_kwh * (giving & goes_on),
        deficit_kwh=left.deficit_kwh * (taking & goes_on),
        _round=outlook._round + 1,
    )
