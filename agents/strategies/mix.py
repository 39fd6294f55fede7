"""All the members' strategies, side by side in one community."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from commonwatt.agents.strategies.base import Outcome, Strategy
from commonwatt.agents.strategies.donors import Altruist, FreeRider, Reciprocal
from commonwatt.agents.strategies.memory import Memory
from commonwatt.agents.strategies.plugged import Plugged
from commonwatt.agents.strategies.roth_erev import RothErev
from commonwatt.agents.strategies.simple import Markup, ZeroIntelligence
from commonwatt.agents.strategies.zip import Zip
from commonwatt.config.plugins import STRATEGIES
from commonwatt.config.schema.sharing import StrategyTable
from commonwatt.environment.sharing.offers import Offers, Trades
from commonwatt.environment.sharing.venue import Venue

BUILT_IN: dict[str, type[Strategy]] = {
    "markup": Markup,
    "zero_intelligence": ZeroIntelligence,
    "zip": Zip,
    "roth_erev": RothErev,
    "altruist": Altruist,
    "reciprocal": Reciprocal,
    "free_rider": FreeRider,
}


class Mix:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.tables = [member.strategy for member in venue.members]
        self.bids = np.array([member.bids for member in venue.members])
        self.forecast_error = np.array([m.forecast_error for m in venue.members])
        self.memory = Memory(len(self.tables))
        # Kept when their last member leaves, with all that they have learnt.
        self.by_name: dict[str, Strategy] = {}
        self._in_use: list[Strategy] | None = None

    @property
    def in_use(self) -> list[Strategy]:
        """All but the truthful one, which leaves the outlook as it is."""
        if self._in_use is None:
            names = np.array([table.name for table in self.tables])
            self._in_use = []
            for name in sorted(set(names.tolist()) - {"truthful"}):
                if name not in self.by_name:
                    self.by_name[name] = self._make(name)
                self.by_name[name].enrol(names == name, self.tables)
                self._in_use.append(self.by_name[name])
        return self._in_use

    @property
    def reacts(self) -> bool:
        return any(strategy.reacts for strategy in self.in_use)

    @property
    def counts_storage(self) -> bool:
        return any(strategy.counts_storage for strategy in self.in_use)

    @property
    def is_truthful(self) -> bool:
        """Whether every offer is exactly what the meter will show."""
        return not self.in_use and not self.forecast_error.any()

    def assign(self, member: int, table: StrategyTable) -> None:
        self.tables[member], self.bids[member], self._in_use = table, True, None

    def hand_over(self, members: list[int], strategy: Strategy) -> None:
        """Put members under a strategy that has no name in scenarios."""
        table = StrategyTable.model_construct(name=type(strategy).__name__)
        self.by_name[table.name] = strategy
        for member in members:
            self.assign(member, table)

    def forecast(self, metered: Offers) -> Offers:
        """The truth times a lognormal factor: right on average, and never negative."""
        if not self.forecast_error.any():
            return metered
        luck = self._venue.draws("forecast").uniform(
            metered._first, len(metered.surplus_kwh)
        )
        variance = np.log1p(self.forecast_error**2)
        factor = np.exp(np.sqrt(variance) * ndtri(luck) - variance / 2)
        return replace(
            metered,
            surplus_kwh=metered.surplus_kwh * factor,
            deficit_kwh=metered.deficit_kwh * factor,
        )

    def offer(self, outlook: Offers) -> Offers:
        offers = outlook
        for strategy in self.in_use:
            own, members = strategy.offer(outlook), strategy.members
            if members.all():
                return own
            offers = replace(
                outlook,
                surplus_kwh=np.where(members, own.surplus_kwh, offers.surplus_kwh),
                deficit_kwh=np.where(members, own.deficit_kwh, offers.deficit_kwh),
                _limit_per_kwh=np.where(
                    members, own.limit_per_kwh, offers.limit_per_kwh
                ),
            )
        return offers

    def learn(self, outcome: Outcome) -> None:
        self.memory.outcome = outcome
        for strategy in self.in_use:
            strategy.learn(outcome)

    def learn_of_storage(self, trades: Trades) -> None:
        for strategy in self.in_use:
            strategy.learn_of_storage(trades)

    def _make(self, name: str) -> Strategy:
        if name in BUILT_IN:
            return BUILT_IN[name](self._venue)
        return Plugged(self._venue, STRATEGIES.plugins[name], self.memory)
