"""What equipment costs whom: at the start, in upkeep, and when it is bought again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.equipment import Battery
from commonwatt.environment.arrays import Array, compounded
from commonwatt.environment.costs import items
from commonwatt.environment.dispatch.controller import Controller
from commonwatt.environment.inputs.prepare import Inputs


class Use(NamedTuple):
    """One battery's life, by year."""

    battery: Battery
    charged_kwh: Array
    discharged_kwh: Array
    cycles: Array
    replacements: Array


@dataclass(frozen=True, eq=False)
class Outlays:
    """By member, and in a last column for equipment that has no owner."""

    price: Array  # less what a loan or an investor pays
    grant: Array
    om: Array  # years x members, as are the rest
    replacements: Array
    battery_co2_kg: Array

    @property
    def investment(self) -> Array:
        return self.price - self.grant


def battery_use(
    controllers: Sequence[Controller], years: int
) -> Iterator[tuple[str, Use]]:
    """By the name of the member or community battery, once the run is over."""
    for controller in controllers:
        wear = controller.wear
        wear.turn_to(years, controller.bank)
        by_year = (
            wear.charged_kwh,
            wear.discharged_kwh,
            wear.cycles,
            wear.replacements,
        )
        for column, battery in enumerate(controller.batteries):
            if battery and battery.kwh:
                yield (
                    controller.names[column],
                    Use(battery, *(a[:, column] for a in by_year)),
                )


def outlays(inputs: Inputs, uses: dict[str, Use], financed_share: float) -> Outlays:
    finance, elapsed = inputs.scenario.finance, inputs.clock.years_elapsed
    covers = finance.grant.covers if finance.grant else []
    years_run, columns = np.diff(elapsed, prepend=0), len(inputs.roster.members) + 1
    price, eligible = np.zeros((2, columns))
    om, replacements, co2_kg = np.zeros((3, len(elapsed), columns))
    for holder, item in items(inputs):
        owners, shares = ownership(inputs, holder)
        own_part = 1 - financed_share * (holder in inputs.roster.owners)
        price[owners] += item.cost * shares * own_part
        eligible[owners] += item.cost * shares * (covers is None or item.name in covers)
        om[:, owners] += np.outer(years_run, item.om * shares)
        if item.wears:
            replacements[:, owners] += np.outer(
                uses[holder].replacements, item.cost * shares
            )
        elif item.lifetime:
            bought = replacements_by_year(item.lifetime, elapsed)
            replacements[:, owners] += np.outer(bought, item.cost * shares)
    for holder, use in uses.items():
        if not use.battery.existing:
            owners, shares = ownership(inputs, holder)
            cycled_kwh = use.charged_kwh + use.discharged_kwh
            om[:, owners] += np.outer(
                cycled_kwh * use.battery.om_per_kwh_cycled, shares
            )
            co2_kg[:, owners] += np.outer(
                use.charged_kwh * use.battery.co2_g_per_kwh / 1000, shares
            )

    grant = np.zeros(columns)
    if finance.grant:
        cap = np.inf if finance.grant.cap is None else finance.grant.cap
        grant[:-1] = np.minimum(finance.grant.share * eligible[:-1], cap)
    cost_level = compounded(finance.cost_escalation, len(elapsed))[:, None]
    return Outlays(price, grant, cost_level * om, cost_level * replacements, co2_kg)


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
