"""What equipment costs whom: at the start, in upkeep, and when it is bought again."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.equipment import Battery, Pv
from commonwatt.environment.arrays import Array, compounded
from commonwatt.environment.inputs.prepare import Inputs


class Item(NamedTuple):
    """Equipment, or a part of it that has a life of its own."""

    name: str
    cost: float
    om: float
    lifetime: float | None


@dataclass(frozen=True, eq=False)
class Outlays:
    """By member, and in a last column for equipment that has no owner."""

    price: Array
    grant: Array
    om: Array  # years x members
    replacements: Array  # years x members

    @property
    def investment(self) -> Array:
        return self.price - self.grant


def outlays(inputs: Inputs) -> Outlays:
    """Existing equipment costs nothing here: its upkeep is in the baseline too."""
    finance, elapsed = inputs.scenario.finance, inputs.clock.years_elapsed
    covers = finance.grant.covers if finance.grant else []
    columns = len(inputs.roster.members) + 1
    price, eligible, om = np.zeros((3, columns))
    replacements = np.zeros((len(elapsed), columns))
    for holder, item in _items(inputs):
        owners, shares = ownership(inputs, holder)
        price[owners] += item.cost * shares
        eligible[owners] += item.cost * shares * (covers is None or item.name in covers)
        om[owners] += item.om * shares
        if item.lifetime:
            bought = replacements_by_year(item.lifetime, elapsed)
            replacements[:, owners] += np.outer(bought, item.cost * shares)

    grant = np.zeros(columns)
    if finance.grant:
        cap = np.inf if finance.grant.cap is None else finance.grant.cap
        grant[:-1] = np.minimum(finance.grant.share * eligible[:-1], cap)
    cost_level = compounded(finance.cost_escalation, len(elapsed))
    years_run = np.diff(elapsed, prepend=0)
    return Outlays(
        price,
        grant,
        np.outer(cost_level * years_run, om),
        cost_level[:, None] * replacements,
    )


def ownership(inputs: Inputs, holder: str) -> tuple[list[int], Array]:
    """The columns that bear a member's or a battery's costs, and their shares."""
    roster = inputs.roster
    owners = roster.owners.get(holder, {holder: 1.0})
    if not owners:
        return [len(roster.members)], np.ones(1)
    return [roster.column[name] for name in owners], np.array(list(owners.values()))


def to_owners(inputs: Inputs, amounts: Array) -> Array:
    """Years x members, with plants' and batteries' amounts passed to their owners."""
    passed = np.append(amounts, np.zeros((len(amounts), 1)), axis=1)
    for column, member in enumerate(inputs.roster.members):
        if member.name in inputs.roster.owners:
            owners, shares = ownership(inputs, member.name)
            passed[:, owners] += np.outer(amounts[:, column], shares)
            passed[:, column] = 0
    return passed


def replacements_by_year(lifetime: float, years_elapsed: Array) -> Array:
    """Bought again in year ceil(k x lifetime), if that life ends before the run."""
    lives = np.round(years_elapsed / lifetime, 9)
    so_far = np.floor(lives)
    so_far[-1] = max(np.ceil(lives[-1]) - 1, 0)
    return np.diff(so_far, prepend=0)


def _items(inputs: Inputs) -> Iterator[tuple[str, Item]]:
    for member, kwp in zip(inputs.roster.members, inputs.pv_kwp, strict=True):
        items = [*_pv_items(member.pv, kwp), *_battery_items(member.battery)]
        yield from ((member.name, item) for item in items)
    if inputs.scenario.sharing.rule != "none":
        for battery in inputs.roster.batteries:
            yield from ((battery.name, item) for item in _battery_items(battery))


def _pv_items(pv: Pv | None, kwp: float) -> Iterator[Item]:
    if pv is None or pv.existing or kwp == 0:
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
        om = part.om + part.om_per_kwh * kwh
        yield Item(name, cost, om, part.lifetime or battery.lifetime)
