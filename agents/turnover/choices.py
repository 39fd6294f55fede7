"""How households decide, from their own last year and their neighbours'.

A household thinks about a step with a chance that grows with the share of its
neighbours who have taken it, as in the Bass diffusion model, and takes it if it pays.
"""

from collections.abc import Iterator
from functools import cached_property

import networkx as nx
import numpy as np

from commonwatt.environment.arrays import Array, Mask, compounded, fraction
from commonwatt.environment.billing.costs import items, purchases
from commonwatt.environment.billing.ledger import Ledger
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.market.context import MarketContext
from commonwatt.environment.turnover.history import BATTERY, MembershipHistory
from commonwatt.environment.turnover.neighbours import Neighbours
from commonwatt.environment.turnover.prospects import Prospects
from commonwatt.environment.turnover.valuation import Valuation, valuations

# Sums in another order differ in their last bits, which must not tip a decision.
_DECIMALS = 6


class Choices:
    """The households' decisions, all made at once on the year that has just closed."""

    def __init__(
        self,
        inputs: Inputs,
        context: MarketContext,
        ledger: Ledger,
        history: MembershipHistory,
        feeder: nx.Graph,
    ) -> None:
        self._inputs, self._ledger, self._history = inputs, ledger, history
        self._context = context
        self._terms = terms = inputs.scenario.change
        participants = inputs.participants
        homes = participants.names[: participants.consumers]
        self._neighbours = Neighbours(feeder, homes, terms.neighbours)
        self._financed_share = ledger.account.terms.financed_share
        self._least_gain = terms.least_gain * self._own_factor("least gain")
        self._longest_payback_years = terms.payback_years * self._own_factor("payback")
        self._remembered_gain = np.full(len(participants.members), np.nan)

    def moves(self, chooses: Mask) -> Iterator[tuple[int, bool, float]]:
        """Yield who joins or leaves, whether it joins, and the gain that it expects."""
        history, near, year = self._history, self._neighbours, self._history.year
        is_member, has_pv = history.members[year], self._has(slice(BATTERY))
        book = self._ledger.so_far
        gain = (book["alone_bill"] - book["bill"]).sum(axis=0)
        gain += (book["alone_unserved_cost"] - book["unserved_cost"]).sum(axis=0)
        gain -= book["cost_of_running_together"].sum(axis=0)
        self._remembered_gain[is_member] = gain[is_member]

        # Those who generate gain otherwise than those who do not.
        alike = np.where(
            has_pv,
            near.mean(gain, is_member & has_pv),
            near.mean(gain, is_member & ~has_pv),
        )
        known = np.array([alike, self._remembered_gain])
        guess = np.where(
            np.isnan(known).all(axis=0),
            near.mean(gain, is_member),
            fraction(np.nansum(known, axis=0), of=np.isfinite(known).sum(axis=0)),
        )
        expected = np.where(is_member, gain, guess) + self._gain_from_shares()
        margin = (expected - self._least_gain).round(_DECIMALS)

        leaves = (
            is_member & (margin < 0) & self._considers("leave", history.have_left[year])
        )
        joins = ~is_member & (margin > 0) & self._considers("join", is_member)
        for member in np.flatnonzero((leaves | joins) & chooses).tolist():
            yield member, bool(joins[member]), float(expected[member])

    def purchases(self, prospects: Prospects) -> Iterator[tuple[int, int, float]]:
        """Yield who buys, what, and the yearly gain it expects. Each buys one thing."""
        near, is_member = self._neighbours, self._history.members[self._history.year]
        # What a kWh of surplus fetches in the community, by those who have had one.
        premium, surplus_kwh = (
            own * is_member + near.total(own * is_member)
            for own in (prospects.premium, prospects.surplus_kwh)
        )
        premium_per_kwh = fraction(premium, of=surplus_kwh) * is_member
        price, upkeep, life_years = self._quotes(prospects)
        gain = prospects.saving + prospects.spare_kwh * premium_per_kwh - upkeep

        payback_years = fraction(price, of=gain.round(_DECIMALS), otherwise=np.inf)
        longest_years = np.minimum(self._longest_payback_years, life_years)
        wanted = prospects.on_offer & (payback_years.round(_DECIMALS) <= longest_years)
        wanted[:BATTERY] &= self._considers("buy PV", self._has(slice(BATTERY)))
        wanted[BATTERY] &= self._considers(
            "buy battery", self._has(slice(BATTERY, None))
        )
        best = np.where(wanted, payback_years, np.inf).argmin(axis=0)
        for member in np.flatnonzero(wanted.any(axis=0)).tolist():
            slot = int(best[member])
            yield (
                member,
                BATTERY if slot + 1 == len(wanted) else slot,
                float(gain[slot, member]),
            )

    @cached_property
    def _valuations(self) -> dict[str, Valuation]:
        """The values of plants and batteries, once the first members are known."""
        return valuations(self._inputs, self._history, self._financed_share)

    def _gain_from_shares(self) -> Array:
        """Return what each would gain as an owner of the plants and batteries."""
        history, column = self._history, self._inputs.participants.column
        book = self._ledger.so_far
        saving = (book["saving"] - book["cost_of_running"]).sum(axis=0)
        gain = np.zeros(len(saving))
        for asset, value in self._valuations.items():
            income = saving[column[asset]] if asset in column else 0.0
            net = income - value.holding_cost[history.year]
            gain += history.shares_as_member(asset) * net
        return gain

    def _quotes(self, prospects: Prospects) -> tuple[Array, Array, Array]:
        """Return each slot's price next year after any grant, its upkeep and life."""
        inputs, history, finance = (
            self._inputs,
            self._history,
            self._inputs.scenario.finance,
        )
        participants = inputs.participants
        price, grant_due, upkeep = np.zeros((3, *history.bought.shape))
        life_years = np.full(history.bought.shape, np.inf)
        for holder, item in items(inputs):
            if holder not in participants.owners and item.slot is not None:
                at = item.slot, participants.column[holder]
                price[at] += item.cost
                grant_due[at] += item.grant
                upkeep[at] += item.om
                if item.name in ("pv", "battery"):
                    life_years[at] = item.lifetime or np.inf
        per_kwh = [
            m.battery.om_per_kwh_cycled if m.battery else 0
            for m in participants.members
        ]
        upkeep[BATTERY] += prospects.cycled_kwh * per_kwh
        level = compounded(finance.cost_escalation, history.years)[history.year + 1]
        price *= level
        if grant := finance.grant:
            had = purchases(inputs, history, self._financed_share).grant.sum(axis=0)[
                :-1
            ]
            left = np.inf if grant.cap is None else grant.cap - had
            price -= np.minimum(grant_due * level, left)
        return price, upkeep * level, life_years

    def _has(self, slots: slice) -> Mask:
        is_there = self._inputs.equipped & (self._history.bought <= self._history.year)
        return np.asarray(is_there[slots].any(axis=0))

    def _considers(self, step: str, have_taken_it: Mask) -> Mask:
        share = np.nan_to_num(self._neighbours.mean(have_taken_it))
        chance = self._terms.attention + self._terms.imitation * share
        return self._draw(step, self._history.year) < chance

    def _own_factor(self, purpose: str) -> Array:
        """Return a random factor for each household, which it keeps for the run."""
        return 1 + self._terms.spread * (2 * self._draw(purpose, 0) - 1)

    def _draw(self, purpose: str, year: int) -> Array:
        return self._context.draws(f"change: {purpose}").uniform(year, 1)[0]
