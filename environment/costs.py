"""What new equipment costs, item by item."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.equipment import Battery, Pv
from commonwatt.environment.inputs.prepare import Inputs


class Item(NamedTuple):
    """Equipment, or a part of it that has a life of its own."""

    name: str
    cost: float
    om: float
    lifetime: float | None
    wears: bool = False  # whether it is bought again when its battery's cells are


def items(inputs: Inputs) -> Iterator[tuple[str, Item]]:
    """With the member or battery that holds each. Existing equipment costs nothing."""
    for column, member in enumerate(inputs.roster.members):
        for pv, layer in zip(member.pv, inputs.arrays, strict=False):
            yield from (
                (member.name, item) for item in _pv_items(pv, layer.kwp[column])
            )
        yield from ((member.name, item) for item in _battery_items(member.battery))
    if inputs.scenario.sharing.rule != "none":
        for battery in inputs.roster.batteries:
            yield from ((battery.name, item) for item in _battery_items(battery))


def joint_investment(inputs: Inputs) -> float:
    """In plants and community batteries, before grants and financing."""
    return sum(
        item.cost for name, item in items(inputs) if name in inputs.roster.owners
    )


def _pv_items(pv: Pv, kwp: float) -> Iterator[Item]:
    if pv.existing or kwp == 0:
        return
    kwp = 0.0 if np.isnan(kwp) else kwp
    for name, part in [("pv", pv), *pv.parts.items()]:
        cost, om = part.cost + part.cost_per_kwp * kwp, part.om + part.om_per_kwp * kwp
        yield Item(name, cost, om, part.lifetime or pv.lifetime)


def _battery_items(battery: Battery | None) -> Iterator[Item]:
    if battery is None or battery.existing or battery.kwh == 0:
        return
    kwh, kw = battery.kwh, battery.kw or 0.0
    for name, part in [("battery", battery), *battery.parts.items()]:
        cost = part.cost + part.cost_per_kwh * kwh + part.cost_per_kw * kw
        om = part.om + part.om_per_kwh * kwh + part.om_per_kw * kw
        wears = part is battery or part.lifetime is None
        yield Item(name, cost, om, part.lifetime, wears)
