"""The roll: who is a member in each year, who owns what, and when equipment came."""

from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, Integers, Mask, fraction
from commonwatt.environment.inputs.inputs import Inputs

BATTERY = -1  # the last row of `MembershipHistory.bought`


class Event(NamedTuple):
    year: int  # from whose start it holds, counted from 0
    member: int
    event: str  # "joins", "leaves", "buys_pv" or "buys_battery"
    cause: str  # "planned", "chosen", or "set" between steps
    expected_gain: float = np.nan  # a year, from membership or from the equipment


class MembershipHistory:
    """Years count from 0. Those to come look like the present until they begin."""

    def __init__(self, inputs: Inputs) -> None:
        participants, self.years = inputs.participants, inputs.clock.years
        members = participants.members
        self.year = 0
        self.events: list[Event] = []
        self.is_consumer = np.arange(len(members)) < participants.consumers
        at_start = [bool(m.membership and not m.membership.is_founder) for m in members]
        self.outside: Mask = np.tile(at_start, (self.years, 1))  # years x members
        # Each layer of PV and then the battery x members; `years` if it is not bought.
        self.bought: Integers = np.where(inputs.at_start, 0, self.years)
        self._kwp = np.array([layer.kwp for layer in inputs.arrays])

        self._keeps_shares = inputs.scenario.change.shares == "kept"
        self._claims: dict[str, Array] = {}
        self._stated = stated = {
            entry.name
            for entry in participants.batteries
            if isinstance(entry.owners, dict)
        }
        plants = (e for e in inputs.scenario.plant if isinstance(e.owners, dict))
        stated |= {name for entry in plants for name in entry.names}
        for asset, owners in participants.owners.items():
            claims = np.zeros(len(members))
            claims[[participants.column[name] for name in owners]] = list(
                owners.values()
            )
            self._claims[asset] = claims

    def end_with(self, years: int) -> None:
        """Forget all but the first `years`, as if the run had been planned so."""
        self.years, self.year = years, min(self.year, years - 1)
        self.outside, self.bought = self.outside[:years], np.minimum(self.bought, years)
        self.events = [event for event in self.events if event.year < years]

    @property
    def members(self) -> Mask:
        """Years x members: the households and buildings that are in the community."""
        return self.is_consumer & ~self.outside

    @property
    def have_left(self) -> Mask:
        return self.outside & np.logical_or.accumulate(self.members)

    @property
    def liable(self) -> Mask:
        """Who answers for the account: the members, or else the last there were."""
        return _carried_on(self.members)

    def pv_kwp(self, year: int) -> Array:
        return np.where(self.bought[:BATTERY] <= year, self._kwp, 0).sum(axis=0)

    def shares(self, asset: str, outside: Mask | None = None) -> Array:
        """Years x members, of a plant or battery; or as if others were `outside`.

        The owners who are in the community hold it in their stated proportions. If none
        is, the members hold it equally, and if there are none, its last holders do.
        """
        outside = self.outside if outside is None else outside
        if self._keeps_shares:  # by the stated owners, or else by the founders
            outside = np.tile(outside[0] & (asset not in self._stated), (self.years, 1))
        claims = self._claims[asset] * ~outside
        members = self.is_consumer & ~outside
        claims = _carried_on(np.where(claims.any(1, keepdims=True), claims, members))
        return fraction(claims, of=claims.sum(axis=1, keepdims=True))

    def shares_as_member(self, asset: str) -> Array:
        """What each holds this year by being a member, or would on joining alone."""
        claims, outside = self._claims[asset], self.outside[self.year]
        if self._keeps_shares:
            return np.zeros(len(claims))
        held = claims @ ~outside
        # While no owner is a member, all members hold it equally.
        as_others = 0.0 if held else 1 / (self.members[self.year].sum() + 1)
        on_joining = np.where(claims > 0, fraction(claims, of=held + claims), as_others)
        return np.where(outside, on_joining, self.shares(asset)[self.year])

    def admit(
        self, member: int, is_member: bool, cause: str, gain: float = np.nan
    ) -> None:
        """From the start of this year. It replaces any earlier word on this year."""
        if self.outside[self.year, member] != is_member:
            return
        self.outside[self.year :, member] = not is_member
        undone = (self.year, member, "leaves" if is_member else "joins")
        if self.year and self.outside[self.year - 1, member] != is_member:
            self.events = [event for event in self.events if event[:3] != undone]
        elif self.year:
            event = "joins" if is_member else "leaves"
            self.events.append(Event(self.year, member, event, cause, gain))

    def buy(self, member: int, slot: int, cause: str, gain: float = np.nan) -> None:
        """`slot` is a row of `bought`."""
        self.bought[slot, member] = self.year
        event = "buys_battery" if slot == BATTERY else "buys_pv"
        self.events.append(Event(self.year, member, event, cause, gain))


def _carried_on(rows: np.ndarray) -> np.ndarray:
    """With each empty row replaced by the last that was not."""
    filled = np.arange(len(rows)) * rows.any(axis=1)
    return rows[np.maximum.accumulate(filled)]
