"""What each member has, and whether it is in the community, in the year shown."""

import math
from typing import NamedTuple

import numpy as np

from commonwatt.environment.turnover.history import BATTERY
from commonwatt.runs.model import Community


class Standing(NamedTuple):
    has_pv: bool = False
    pv_kwp: float = 0.0  # NaN if only the output is known
    has_vehicle: bool = False
    assets: tuple[str, ...] = ()
    is_outside: bool = False  # it has left or not yet joined, or is not yet built
    move: str = ""  # "joins" or "leaves", if it did so as this year began


def standings(model: Community) -> dict[str, Standing]:
    """Return each member's standing in the interval just cleared, by its name."""
    inputs, history, year = model.inputs, model.ledger.history, model.ledger.window.year
    members = inputs.participants.members
    pv_kwp, outside = inputs.pv_kwp, np.array(inputs.participants.first_years) > year
    has_pv, moves = [bool(member.pv) for member in members], {}
    if history:
        pv_kwp, outside = history.pv_kwp(year), outside | history.outside[year]
        bought = (history.bought[:BATTERY] <= year).T.tolist()
        has_pv = [any(own[: len(m.pv)]) for m, own in zip(members, bought, strict=True)]
        moves = {
            own.member: own.event
            for own in history.events
            if own.year == year and own.event in ("joins", "leaves")
        }
    sizes_kwp = (pv_kwp * model.membership.generation_scale).tolist()
    return {
        member.name: Standing(
            has_pv[column] and (sizes_kwp[column] > 0 or math.isnan(sizes_kwp[column])),
            sizes_kwp[column],
            any(name.startswith("vehicle") for name in member.devices),
            tuple(n for n, own in member.assets.items() if own.bought <= year + 1),
            bool(outside[column]),
            moves.get(column, ""),
        )
        for column, member in enumerate(members)
    }


def membership(kind: str, standing: Standing) -> str:
    """Return in words whether a member takes part, and if that has just changed."""
    if standing.move:
        return "joined this year" if standing.move == "joins" else "left this year"
    if standing.is_outside:
        return "not yet built" if kind in ("plant", "battery") else "not a member"
    return "member"
