"""Helpers for the planner's questions about a community that changes over the years."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from commonwatt.config.participants import Profile
from commonwatt.config.schema.change import MembershipPeriod
from commonwatt.config.schema.equipment import OwnBattery, Pv
from commonwatt.environment.arrays import Mask
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.turnover.history import BATTERY, MembershipHistory

Equipment = TypeVar("Equipment", Pv, OwnBattery)


class RecordedMembership(MembershipPeriod):
    """A plan that states for every year whether the household is a member."""

    is_member: list[bool]

    @property
    def plan(self) -> list[tuple[int, bool]]:
        return list(enumerate(self.is_member, start=1))


def as_planned(inputs: Inputs, history: MembershipHistory | None) -> Inputs:
    """Return the inputs with each choice in a run's `history` turned into a plan.

    A run of them has the same members and purchases in each year, whatever else is
    changed. What was never bought is planned for the year after the run.
    """
    if history is None:
        return inputs
    bought = history.bought

    def dated(own: Equipment, slot: int, column: int) -> Equipment:
        if own.bought != "by_choice":
            return own
        return own.model_copy(update={"bought": int(bought[slot, column]) + 1})

    def planned(column: int, member: Profile) -> Profile:
        is_member = history.members[:, column].tolist()
        return replace(
            member,
            pv=[dated(pv, slot, column) for slot, pv in enumerate(member.pv)],
            battery=member.battery and dated(member.battery, BATTERY, column),
            membership=member.membership and RecordedMembership(is_member=is_member),
        )

    members = [planned(*pair) for pair in enumerate(inputs.participants.members)]
    return replace(inputs, participants=replace(inputs.participants, members=members))


def year_of_last_change(inputs: Inputs, history: MembershipHistory | None) -> int:
    """Return the last year, counted from 1, that starts with a move or a purchase."""
    planned = [
        *(asset.table.bought for asset in inputs.assets),
        *(battery.bought for battery in inputs.participants.batteries),
    ]
    happened = [event.year + 1 for event in history.events] if history else []
    return max([1, *happened, *(y for y in planned if y <= inputs.clock.years)])


def like_years(by_year: np.ndarray) -> list[Mask]:
    """Group the years whose rows in `by_year` are equal, and return a mask for each."""
    return [(by_year == row).all(axis=1) for row in np.unique(by_year, axis=0)]
