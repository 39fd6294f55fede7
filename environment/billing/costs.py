"""What new equipment costs, item by item, and who pays for it when."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.equipment import OwnBattery, Pv
from commonwatt.config.schema.members import CommunityBattery
from commonwatt.environment.arrays import Array, compounded
from commonwatt.environment.inputs.assets import AssetInputs
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.turnover.history import BATTERY, MembershipHistory


class Item(NamedTuple):
    """Equipment, or a part of it that has a life of its own."""

    name: str
    cost: float
    om: float
    lifetime: float | None
    slot: int | None  # its row of `MembershipHistory.bought`, for PV and batteries
    wears: bool = False  # whether it is bought again when its battery's cells are
    year: int = 0  # in which it is planned to be bought, counted from 0


class Purchases(NamedTuple):
    """Amounts paid at the start of each year, as years x members.

    An extra last column holds the amounts for equipment that has no owner.
    """

    price: Array  # less what a loan or an investor pays
    eligible: Array  # the full price of what the grant covers
    grant: Array


def items(inputs: Inputs) -> Iterator[tuple[str, Item]]:
    """Yield each item of new equipment, with the member or battery that holds it."""
    for column, member in enumerate(inputs.participants.members):
        for slot, pv in enumerate(member.pv):
            kwp = inputs.arrays[slot].kwp[column]
            yield from ((member.name, item) for item in _pv_items(pv, kwp, slot))
        yield from ((member.name, item) for item in _battery_items(member.battery))
        for name, device in member.devices.items():
            if device.cost or device.om:
                yield (
                    member.name,
                    Item(name, device.cost, device.om, device.lifetime, None),
                )
    for asset in inputs.assets:
        yield from ((asset.member, item) for item in asset_items(asset))
    if inputs.scenario.sharing.traits.shares:
        for battery in inputs.participants.batteries:
            yield from ((battery.name, item) for item in _battery_items(battery))


def joint_prices(inputs: Inputs) -> dict[str, float]:
    """Return the full price of each plant and community battery, by its name."""
    prices = dict.fromkeys(inputs.participants.owners, 0.0)
    for name, item in items(inputs):
        if name in prices and not item.year:
            prices[name] += item.cost
    return prices


def purchases(
    inputs: Inputs, history: MembershipHistory | None, financed_share: float
) -> Purchases:
    """Return the first purchases, at the prices of the year in which they are made.

    A grant's cap applies to the whole run.
    """
    finance, years = inputs.scenario.finance, inputs.clock.years
    level = compounded(finance.cost_escalation, years)
    price, eligible, grant = np.zeros((3, years, len(inputs.participants.members) + 1))
    for holder, item in items(inputs):
        if (year := year_bought(inputs, holder, item, history)) < years:
            owners, shares = ownership(inputs, holder, history)
            cost = item.cost * level[year] * shares[min(year, len(shares) - 1)]
            # A loan or an investor pays only for what is built at the start.
            own_part = 1 - financed_share * (
                holder in inputs.participants.owners and not year
            )
            price[year, owners] += cost * own_part
            eligible[year, owners] += cost * is_granted(inputs, item)
    if finance.grant:
        cap = np.inf if finance.grant.cap is None else finance.grant.cap
        so_far = np.minimum(finance.grant.share * eligible[:, :-1].cumsum(axis=0), cap)
        grant[:, :-1] = np.diff(so_far, axis=0, prepend=0)
    return Purchases(price, eligible, grant)


def is_granted(inputs: Inputs, item: Item) -> bool:
    grant = inputs.scenario.finance.grant
    return bool(grant and (grant.covers is None or item.name in grant.covers))


def year_bought(
    inputs: Inputs, holder: str, item: Item, history: MembershipHistory | None
) -> int:
    """Return the year of purchase, counted from 0.

    For an item that is never bought, it is at least the number of years in the run.
    """
    if history is None or item.slot is None or holder in inputs.participants.owners:
        return item.year
    return int(history.bought[item.slot, inputs.participants.column[holder]])


def ownership(
    inputs: Inputs, holder: str, history: MembershipHistory | None
) -> tuple[list[int], Array]:
    """Return the columns that pay a member's or a battery's costs, and their shares.

    The shares have a row for each year, or one for all.
    """
    participants = inputs.participants
    owners = participants.owners.get(holder, {holder: 1.0})
    if not owners:
        return [len(participants.members)], np.ones((1, 1))
    if history and holder in participants.owners:
        return list(range(len(participants.members))), history.shares(holder)
    return [participants.column[name] for name in owners], np.array(
        [[*owners.values()]]
    )


def _pv_items(pv: Pv, kwp: float, slot: int) -> Iterator[Item]:
    if pv.existing or kwp == 0:
        return
    kwp = 0.0 if np.isnan(kwp) else kwp
    year = pv.bought - 1 if isinstance(pv.bought, int) else 0
    for name, part in [("pv", pv), *pv.parts.items()]:
        cost, om = part.cost + part.cost_per_kwp * kwp, part.om + part.om_per_kwp * kwp
        yield Item(name, cost, om, part.lifetime or pv.lifetime, slot, year=year)


def asset_items(asset: AssetInputs) -> Iterator[Item]:
    """Yield the asset and each of its parts, unless it exists or has a size of 0."""
    table, kw = asset.table, asset.table.size_kw(asset.name)
    if table.existing or ("kw" in asset.plugin.options and kw == 0):
        return
    for name, part in [(asset.name, table), *table.parts.items()]:
        cost, om = (amount * asset.share for amount in part.price(kw))
        yield Item(
            name, cost, om, part.lifetime or table.lifetime, None, year=table.bought - 1
        )


def _battery_items(battery: OwnBattery | CommunityBattery | None) -> Iterator[Item]:
    if battery is None or battery.existing or battery.kwh == 0:
        return
    kwh, kw = battery.kwh, battery.kw or 0.0
    year = battery.bought - 1 if isinstance(battery.bought, int) else 0
    for name, part in [("battery", battery), *battery.parts.items()]:
        cost = part.cost + part.cost_per_kwh * kwh + part.cost_per_kw * kw
        om = part.om + part.om_per_kwh * kwh + part.om_per_kw * kw
        wears = part is battery or part.lifetime is None
        yield Item(
            name, cost, om, part.lifetime or battery.lifetime, BATTERY, wears, year
        )
