"""What each owner pays for equipment: its purchase, upkeep and replacement."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.equipment import BatteryTable
from commonwatt.environment.arrays import Array, compounded
from commonwatt.environment.billing.costs import (
    items,
    ownership,
    purchases,
    year_bought,
)
from commonwatt.environment.dispatch.controller import Controller
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.turnover.history import MembershipHistory


class Use(NamedTuple):
    """How much one battery was used, and how often it was replaced, in each year."""

    battery: BatteryTable
    charged_kwh: Array
    discharged_kwh: Array
    cycles: Array
    replacements: Array


@dataclass(frozen=True, eq=False)
class Outlays:
    """The costs of equipment, as years x members.

    A last column holds the equipment that has no owner.
    """

    investment: Array  # as the year begins, less any grant, loan or investor's part
    financed: Array  # the loan's and the investor's part
    grant: Array
    om: Array
    replacements: Array
    battery_co2_kg: Array
    joint_costs: dict[str, Array]  # each plant's and battery's O&M and replacements


def battery_use(
    controllers: Sequence[Controller], years_elapsed: Array
) -> Iterator[tuple[str, Use]]:
    """Yield each battery's use so far, under its own name or its member's."""
    years = len(years_elapsed)
    for controller in (own.fork() for own in controllers):
        wear = controller.wear
        wear.end_with(years_elapsed, controller.bank)
        by_year = (
            wear.charged_kwh,
            wear.discharged_kwh,
            wear.cycles,
            wear.replacements,
        )
        for column, battery in enumerate(controller.batteries):
            if battery and battery.kwh and wear.first_year[column] < years:
                yield (
                    controller.names[column],
                    Use(battery, *(a[:, column] for a in by_year)),
                )


def outlays(
    inputs: Inputs,
    uses: dict[str, Use],
    financed_share: float,
    history: MembershipHistory | None,
    running: Array,
) -> Outlays:
    """Return what the equipment costs its owners in each year.

    `running` is what each member's assets cost to run, as years x members.
    """
    elapsed = inputs.clock.years_elapsed
    years_run, columns = (
        np.diff(elapsed, prepend=0),
        len(inputs.participants.members) + 1,
    )
    om, replacements, co2_kg = np.zeros((3, len(elapsed), columns))
    joint_costs = {
        asset: np.zeros(len(elapsed)) for asset in inputs.participants.owners
    }

    def charge(book: Array, holder: str, units: Array, each: float) -> None:
        owners, shares = ownership(inputs, holder, history)
        book[:, owners] += units[:, None] * (each * shares)
        if holder in joint_costs and book is not co2_kg:
            joint_costs[holder] += units * each

    for holder, item in items(inputs):
        if (first := year_bought(inputs, holder, item, history)) >= len(elapsed):
            continue
        charge(om, holder, years_run * (elapsed > first), item.om)
        if item.wears:
            charge(replacements, holder, uses[holder].replacements, item.cost)
        elif item.lifetime:
            bought = replacements_by_year(item.lifetime, np.maximum(elapsed - first, 0))
            charge(replacements, holder, bought, item.cost)
    for holder, use in uses.items():
        if not use.battery.existing:
            cycled_kwh = use.charged_kwh + use.discharged_kwh
            charge(om, holder, cycled_kwh * use.battery.om_per_kwh_cycled, 1)
            charge(
                co2_kg, holder, use.charged_kwh * use.battery.co2_g_per_kwh / 1000, 1
            )

    price, _, grant = purchases(inputs, history, financed_share)
    level = compounded(inputs.scenario.finance.cost_escalation, len(elapsed))
    columns_of = inputs.participants.column
    for asset in joint_costs.keys() & columns_of.keys():
        joint_costs[asset] += running[:, columns_of[asset]] / level
    return Outlays(
        price - grant,
        purchases(inputs, history, 0).price - price,
        grant,
        level[:, None] * om + to_owners(inputs, running, history),
        level[:, None] * replacements,
        co2_kg,
        {asset: level * costs for asset, costs in joint_costs.items()},
    )


def to_owners(
    inputs: Inputs, amounts: Array, history: MembershipHistory | None = None
) -> Array:
    """Pass plants' and batteries' amounts (years x members) to their owners."""
    passed = np.append(amounts, np.zeros((len(amounts), 1)), axis=1)
    for column, member in enumerate(inputs.participants.members):
        if member.name in inputs.participants.owners:
            owners, shares = ownership(inputs, member.name, history)
            passed[:, owners] += amounts[:, column, None] * shares
            passed[:, column] = 0
    return passed


def replacements_by_year(lifetime: float, years_elapsed: Array) -> Array:
    """Return how many times an item is replaced in each year.

    The kth replacement is in year ceil(k x lifetime), unless the run ends by then.
    """
    lives = np.round(years_elapsed / lifetime, 9)
    so_far = np.floor(lives)
    so_far[-1] = max(np.ceil(lives[-1]) - 1, 0)
    return np.diff(so_far, prepend=0)
