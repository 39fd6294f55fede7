"""The turn of the year, at which members join, leave and buy equipment."""

import networkx as nx
import numpy as np

from commonwatt.agents.membership import Membership
from commonwatt.agents.turnover.choices import Choices
from commonwatt.config.errors import InputError
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.physics.storage import Bank
from commonwatt.environment.turnover.history import BATTERY, MembershipHistory
from commonwatt.environment.turnover.prospects import Prospects


class Turnover:
    """Records plans and choices in the history, and makes the model follow it."""

    def __init__(
        self, membership: Membership, history: MembershipHistory, feeder: nx.Graph
    ) -> None:
        self._membership, self._history = membership, history
        self._inputs = inputs = membership.inputs
        members = inputs.participants.members
        self._planned_moves: dict[int, list[tuple[int, bool]]] = {}
        self._planned_purchases: dict[int, list[tuple[int, int]]] = {}
        self._by_choice, self._is_new = np.zeros((2, *history.bought.shape), dtype=bool)
        # The first year that each may choose for itself: when its plan is carried out.
        self._free_from = np.full(len(members), history.years)
        for column, member in enumerate(members):
            plan = member.membership.plan if member.membership else []
            for year, joins in plan:
                self._planned_moves.setdefault(year - 1, []).append((column, joins))
            if member.membership and member.membership.chooses:
                self._free_from[column] = plan[-1][0] if plan else 0
            for slot, own in [*enumerate(member.pv), (BATTERY, member.battery)]:
                if own is None or not inputs.equipped[slot, column]:
                    continue
                self._is_new[slot, column] = not own.existing
                if own.bought == "by_choice":
                    self._by_choice[slot, column] = True
                else:
                    due = self._planned_purchases.setdefault(own.bought - 1, [])
                    due.append((column, slot))

        chooses = self._by_choice.any() or (self._free_from < history.years).any()
        self._choices = (
            Choices(inputs, membership.context, membership.ledger, history, feeder)
            if chooses
            else None
        )
        self._as_new = Bank.of([member.battery for member in members])
        self._follow_the_history()

    def observe(self, clearing: Clearing) -> None:
        """Take note of a step. The one that closes a year also opens the next."""
        if self._prospects:
            self._prospects.observe(clearing)
        if self._starts(self._history.year + 1):
            self._turn()

    def buy_every_battery(self) -> None:
        """Let the members have their batteries from now on, whenever they were due."""
        history = self._history
        history.bought[BATTERY] = np.minimum(history.bought[BATTERY], history.year)
        self._follow_the_history()

    def set_member(self, column: int, is_member: bool, place: str) -> None:
        history = self._history
        if not self._starts(history.year):
            raise InputError(
                "can be set only between years: bills and shares go by whole years",
                "Step to the end of a year first.",
                place=place,
            )
        if not is_member and history.year == 0:
            others = np.delete(history.members[0], column)
            if not others.any():
                problem = "would leave the community with no member in its first year"
                raise InputError(problem, "Let another join first.", place=place)
        history.admit(column, is_member, "set")
        self._membership.leave_out(history.outside[history.year])

    def _starts(self, year: int) -> bool:
        starts = self._inputs.clock.year_starts
        return year < len(starts) and self._membership.ledger.intervals == starts[year]

    def _turn(self) -> None:
        history, choices, prospects = self._history, self._choices, self._prospects
        moves = [*choices.moves(self._free_from <= history.year + 1)] if choices else []
        purchases = [*choices.purchases(prospects)] if choices and prospects else []
        history.year += 1
        for member, joins in self._planned_moves.get(history.year, ()):
            history.admit(member, joins, "planned")
        for member, joins, gain in moves:
            history.admit(member, joins, "chosen", gain)
        for member, slot in self._planned_purchases.get(history.year, ()):
            history.buy(member, slot, "planned")
        for member, slot, gain in purchases:
            history.buy(member, slot, "chosen", gain)
        self._follow_the_history()

    def _follow_the_history(self) -> None:
        inputs, history = self._inputs, self._history
        self._membership.leave_out(history.outside[history.year])
        is_there = history.bought <= history.year
        # A layer ages from the run's start, so a later array's age is corrected.
        array_scale = [
            is_there[slot]
            * layer.health(history.year - history.bought[slot])
            / layer.health(history.year)
            for slot, layer in enumerate(inputs.arrays)
        ]
        is_new = history.bought[BATTERY] == history.year
        has_new = (self._is_new & is_there).any(axis=0)
        for basis in ("community", "alone"):
            assets = self._membership.by_basis[basis]
            assets.pv.array_scale = array_scale
            assets.load.has_new_equipment = has_new | ~self._is_new.any(axis=0)
            for own in filter(None, (assets.batteries, assets.late_batteries)):
                own.wear.first_year = history.bought[BATTERY]
                arrives = is_new & np.array([b is not None for b in own.batteries])
                for key in ("kwh", "stored_kwh"):
                    values = getattr(own.bank, key)
                    values[arrives] = getattr(self._as_new, key)[arrives]
                    values[~is_there[BATTERY]] = 0
        on_offer = self._by_choice & ~is_there
        is_asked = on_offer.any() and history.year + 1 < history.years
        self._prospects = Prospects(inputs, on_offer) if is_asked else None
