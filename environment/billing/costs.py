"""What new equipment costs, item by item, and who pays for it when."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.equipment import OwnBattery, Pv
from commonwatt.config.schema.members import CommunityBattery
from commonwatt.environment.arrays import Array, Mask, compounded, fraction
from commonwatt.environment.billing.grants import Application, grant_amounts
from commonwatt.environment.inputs.assets import AssetInputs
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.sizes import array_kw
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
    grant: float = 0.0  # before any owner's cap, at the first year's prices
    asset: str | None = None  # the registered asset that it is part of


class Purchases(NamedTuple):
    """The amounts for what is bought at the start of each year, as years x members.

    An extra last column holds those of the community's account, and of equipment that
    has no owner.
    """

    price: Array  # less VAT that is recovered, and what a loan or an investor pays
    grant_due: Array  # before the owner's cap
    grant: Array
    deduction: Array  # the income tax that the purchase saves over later years


def items(inputs: Inputs) -> list[tuple[str, Item]]:
    """Return each item of new equipment, with the member or battery that holds it."""
    found, grant = list(_items_without_grants(inputs)), inputs.scenario.finance.grant
    if grant is None:
        return found
    payers_part, new_kw = net_of_vat(inputs), _new_kw(inputs) if grant.cost_caps else {}
    applications = [
        Application(
            (holder, item.year),
            new_kw.get((holder, item.year), 0.0),
            item.cost * payers_part(holder) * grant.applies_to(item.name),
            holder in inputs.participants.owners and not item.year,
        )
        for holder, item in found
    ]
    return [
        (holder, item._replace(grant=amount))
        for (holder, item), amount in zip(
            found, grant_amounts(grant, applications), strict=True
        )
    ]


def _items_without_grants(inputs: Inputs) -> Iterator[tuple[str, Item]]:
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
        yield from ((asset.member, item) for item in _asset_items(asset))
    if inputs.scenario.sharing.traits.shares:
        for battery in inputs.participants.batteries:
            yield from ((battery.name, item) for item in _battery_items(battery))


def _new_kw(inputs: Inputs) -> dict[tuple[str, int], float]:
    """Return the generation that is built behind each meter in each year, in kW."""
    new_kw: dict[tuple[str, int], float] = defaultdict(float)
    kw = array_kw(inputs.arrays, inputs.clock.timeline)
    for column, member in enumerate(inputs.participants.members):
        for slot, pv in enumerate(member.pv):
            new_kw[member.name, _planned_year(pv)] += kw[slot, column] * (
                not pv.existing
            )
    for asset in inputs.assets:
        table = asset.table
        own_kw = table.generation_kw(asset.name) * asset.share * (not table.existing)
        new_kw[asset.member, table.bought - 1] += own_kw
    return new_kw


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
    level, net = compounded(finance.cost_escalation, years), vat_factors(inputs)
    aid = finance.tax_deduction
    price, due, deductible, deductible_due = np.zeros((4, years, len(net)))
    for holder, item in items(inputs):
        if (year := year_bought(inputs, holder, item, history)) < years:
            columns, by_year = payers(inputs, holder, history)
            shares = by_year[min(year, len(by_year) - 1)]
            cost, net_shares = item.cost * level[year], shares * net[columns]
            # A loan or an investor pays only for what is built at the start.
            is_financed = holder in inputs.participants.owners and not year
            price[year, columns] += (
                cost * shares * (net[columns] - financed_share * is_financed)
            )
            granted = item.grant * level[year] * net_shares / net_shares.sum()
            due[year, columns] += granted
            if aid and aid.applies_to(item.name):
                deductible[year, columns] += cost * net_shares
                deductible_due[year, columns] += granted
    grant = _within(due, finance.grant.cap if finance.grant else None)
    deduction = np.zeros_like(price)
    if aid:
        deductible -= deductible_due * fraction(grant, of=due)
        forms = [member.legal_form for member in inputs.participants.members]
        may_deduct = [form in aid.legal_forms for form in (*forms, None)]
        deduction = aid.share * _within(deductible, aid.cap) * may_deduct
    return Purchases(price, due, grant, deduction)


def _within(amounts: Array, cap: float | None) -> Array:
    """Return each year's amounts, as far as their running total is within the cap."""
    so_far = np.minimum(amounts.cumsum(axis=0), np.inf if cap is None else cap)
    return np.diff(so_far, axis=0, prepend=0)


def recovers_vat(inputs: Inputs) -> Mask:
    """Return who gets VAT back: each member, and then the community's account."""
    participants, recovery = inputs.participants, inputs.scenario.finance.vat_recovery
    forms = [
        "community" if own.name in participants.owned_by_community else own.legal_form
        for own in participants.members
    ]
    by = recovery.by if recovery else []
    return np.array([form in by for form in (*forms, "community")])


def vat_factors(inputs: Inputs) -> Array:
    """Return the part of a stated price that each member, and the account, bears."""
    recovery = inputs.scenario.finance.vat_recovery
    return 1 / (1 + recovers_vat(inputs) * (recovery.equipment_rate if recovery else 0))


def net_of_vat(inputs: Inputs) -> Callable[[str], float]:
    """Return a function for the part of a holder's prices that its payers bear."""
    factors = vat_factors(inputs)

    def part(holder: str) -> float:
        columns, shares = payers(inputs, holder, None)
        return float(shares[0] @ factors[columns] / shares[0].sum())

    return part


def replacements_by_year(lifetime: float, years_elapsed: Array) -> Array:
    """Return how many times an item is replaced in each year.

    The kth replacement is in year ceil(k x lifetime), unless the run ends by then.
    """
    lives = np.round(years_elapsed / lifetime, 9)
    so_far = np.floor(lives)
    so_far[-1] = max(np.ceil(lives[-1]) - 1, 0)
    return np.diff(so_far, prepend=0)


def year_bought(
    inputs: Inputs, holder: str, item: Item, history: MembershipHistory | None
) -> int:
    """Return the year of purchase, counted from 0.

    For an item that is never bought, it is at least the number of years in the run.
    """
    if history is None or item.slot is None or holder in inputs.participants.owners:
        return item.year
    return int(history.bought[item.slot, inputs.participants.column[holder]])


def payers(
    inputs: Inputs, holder: str, history: MembershipHistory | None
) -> tuple[list[int], Array]:
    """Return the columns that pay a member's or a battery's costs, and their shares.

    These are its owners, or the last column if the community's account pays.
    """
    if holder in inputs.participants.owned_by_community:
        return [len(inputs.participants.members)], np.ones((1, 1))
    return ownership(inputs, holder, history)


def ownership(
    inputs: Inputs, holder: str, history: MembershipHistory | None
) -> tuple[list[int], Array]:
    """Return the columns that own a holder's equipment, and their shares.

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


def _planned_year(equipment: Pv | OwnBattery | CommunityBattery) -> int:
    return equipment.bought - 1 if isinstance(equipment.bought, int) else 0


def _pv_items(pv: Pv, kwp: float, slot: int) -> Iterator[Item]:
    if pv.existing or kwp == 0:
        return
    kwp = 0.0 if np.isnan(kwp) else kwp
    year = _planned_year(pv)
    for name, part in [("pv", pv), *pv.parts.items()]:
        cost, om = part.cost + part.cost_per_kwp * kwp, part.om + part.om_per_kwp * kwp
        yield Item(name, cost, om, part.lifetime or pv.lifetime, slot, year=year)


def _asset_items(asset: AssetInputs) -> Iterator[Item]:
    """Yield the asset and each of its parts, unless it exists or has a size of 0."""
    table, kw = asset.table, asset.table.size_kw(asset.name)
    if table.existing or ("kw" in asset.plugin.options and kw == 0):
        return
    for name, part in [(asset.name, table), *table.parts.items()]:
        cost, om = (amount * asset.share for amount in part.price(kw))
        life, year = part.lifetime or table.lifetime, table.bought - 1
        yield Item(name, cost, om, life, None, year=year, asset=asset.name)


def _battery_items(battery: OwnBattery | CommunityBattery | None) -> Iterator[Item]:
    if battery is None or battery.existing or battery.kwh == 0:
        return
    kwh, kw = battery.kwh, battery.kw or 0.0
    year = _planned_year(battery)
    for name, part in [("battery", battery), *battery.parts.items()]:
        cost = part.cost + part.cost_per_kwh * kwh + part.cost_per_kw * kw
        om = part.om + part.om_per_kwh * kwh + part.om_per_kw * kw
        wears = part is battery or part.lifetime is None
        yield Item(
            name, cost, om, part.lifetime or battery.lifetime, BATTERY, wears, year
        )
