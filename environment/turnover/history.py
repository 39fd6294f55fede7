"""The history of who is a member in each year, who owns what, and what was bought."""

from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, Integers, Mask, fraction
from commonwatt.environment.inputs.inputs import Inputs

BATTERY = -1  # the last row of `MembershipHistory.bought`


class Event(NamedTuple):
    """A member's joining, leaving or purchase."""

    year: int  # from whose start it holds, counted from 0
    member: int
    event: str  # "joins", "leaves", "buys_pv" or "buys_battery"
    cause: str  # "planned", "chosen", or "set" between steps
    expected_gain: float = np.nan  # a year, from membership or from the equipment


class MembershipHistory:
    """Membership, ownership and purchases by year, with years counted from 0.

    Years that have not begun are filled in as if nothing will change.
    """

    def __init__(self, inputs: Inputs) -> None:
        participants, self.years = inputs.participants, inputs.clock.years
        members = participants.members
        self.year = 0
        self.events: list[Event] = []
        self.is_consumer = np.arange(len(members)) < participants.consumers
        at_start = [bool(m.membership and not m.membership.is_founder) for m in members]
        self.outside: Mask = np.tile(at_start, (self.years, 1))  # years x members
        # The year of purchase, as PV layers and battery x members. It is `years` for
        # what has not been bought.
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
        """Which households and buildings are in the community, as years x members."""
        return self.is_consumer & ~self.outside

    @property
    def have_left(self) -> Mask:
        return self.outside & np.logical_or.accumulate(self.members)

    @property
    def liable(self) -> Mask:
        """Who is liable for the account each year: the members, or else the
        last ones.
        """
        return _carried_on(self.members)

    def pv_kwp(self, year: int) -> Array:
        return np.where(self.bought[:BATTERY] <= year, self._kwp, 0).sum(axis=0)

    def shares(self, asset: str, outside: Mask | None = None) -> Array:
        """Return the shares in a plant or battery, as years x members.

        The owners who are in the community hold it in their stated proportions. If none
        is, the members hold it equally, and if there are none, its last holders do.
        `outside` replaces the real record of who is outside the community.
        """
        outside = self.outside if outside is None else outside
        if self._keeps_shares:  # by the stated owners, or else by the founders
            outside = np.tile(outside[0] & (asset not in self._stated), (self.years, 1))
        claims = self._claims[asset] * ~outside
        members = self.is_consumer & ~outside
        claims = _carried_on(np.where(claims.any(1, keepdims=True), claims, members))
        return fraction(claims, of=claims.sum(axis=1, keepdims=True))

    def shares_as_member(self, asset: str) -> Array:
        """Return the share that each holds this year, or would hold if it alone
        joined.
        """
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
        """Set a membership from the start of this year, replacing any earlier
        decision.
        """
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
        """Record a purchase in this year. `slot` is a row of `bought`."""
        self.bought[slot, member] = self.year
        event = "buys_battery" if slot == BATTERY else "buys_pv"
        self.events.append(Event(self.year, member, event, cause, gain))


def _carried_on(rows: np.ndarray) -> np.ndarray:
    """Return the rows, with each empty one replaced by the last that was not empty."""
    filled = np.arange(len(rows)) * rows.any(axis=1)
    return rows[np.maximum.accumulate(filled)]
