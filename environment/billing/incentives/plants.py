"""What each PV array is entitled to, under an incentive that depends on the plant."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.account import Incentive
from commonwatt.environment.arrays import Array, Integers, Mask, fraction
from commonwatt.environment.billing.costs import is_granted, items, ownership, purchases
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.sizes import array_kw
from commonwatt.environment.turnover.history import BATTERY

# Existing arrays come before those of year 0. The eligible ones are taken to be newer.
_OLD, _OLD_BUT_ELIGIBLE = -2, -1


class Entitlement(NamedTuple):
    """Arrays that are paid alike. Its vectors have a part of each member's exports."""

    age: int  # the year in which they were bought
    band: int  # 0 for the first rate
    has_grant: bool
    part: Array
    cut: Array  # the same, times the share of the rate that a grant takes away


class Plants:
    """The facts about every array, as layers x members."""

    def __init__(self, inputs: Inputs) -> None:
        layers, members = inputs.arrays, inputs.participants.members
        intervals = inputs.clock.first_year_intervals
        self._kw = array_kw(layers, inputs.clock.timeline)
        self._output_kwh = np.array(
            [layer.by_weather_year[0].totals(intervals) for layer in layers]
        )
        self._exists = np.array([layer.exists for layer in layers])
        self._is_eligible = ~self._exists
        for column, member in enumerate(members):
            for slot, pv in enumerate(member.pv):
                self._is_eligible[slot, column] |= pv.eligible
            if member.meter:
                self._is_eligible[-1, column] = member.meter.eligible
        self._grant_share = _grant_shares(inputs) * ~self._exists
        self._is_unsized = np.isnan([layer.kwp for layer in layers])

    def output_kwh(self, bought: Integers, year: int) -> Array:
        """Return the first year's output of the arrays that are there in this year."""
        return self._output_kwh * (bought <= year)

    def parts_by_age(self, bought: Integers, year: int) -> dict[int, Array]:
        """Return each age's part of every member's exports, the oldest first."""
        parts, ages = self._parts(bought, year), self._ages(bought)
        present = np.unique(ages[parts > 0]).tolist()
        return {age: (parts * (ages == age)).sum(axis=0) for age in present}

    def entitlements(
        self, incentive: Incentive, bought: Integers, year: int
    ) -> Iterator[Entitlement]:
        parts, ages = self._parts(bought, year), self._ages(bought)
        kw = self._plant_kw(ages)
        earns = (parts > 0) & ~np.any([*self._exclusions(incentive, kw).values()], 0)
        if incentive.years is not None:
            earns &= year < np.maximum(ages, 0) + incentive.years
        band = np.searchsorted([band.above_kw for band in incentive.bands], kw)
        cut = incentive.grant.cut * self._grant_share if incentive.grant else 0.0
        terms = np.stack([ages, band, self._grant_share > 0], axis=-1)
        for own in np.unique(terms[earns], axis=0).tolist():
            part = parts * earns * (terms == own).all(axis=-1)
            lost = part * np.minimum(cut, 1)
            age, rate, has_grant = own
            yield Entitlement(
                age, rate, bool(has_grant), part.sum(axis=0), lost.sum(axis=0)
            )

    def notes(self, name: str, incentive: Incentive, bought: Integers) -> Iterator[str]:
        """Say which PV earns nothing and why, and which was placed by a guess."""
        generates, kw = self._output_kwh > 0, self._plant_kw(self._ages(bought))
        for reason, is_excluded in self._exclusions(incentive, kw).items():
            if (is_excluded & generates).any():
                yield f'The incentive "{name}" is not paid on {reason}.'
            generates = generates & ~is_excluded
        goes_by_size = incentive.bands or incentive.up_to_kw is not None
        if goes_by_size and (generates & self._is_unsized).any():
            yield (
                f'The incentive "{name}" depends on the size of a plant. Give '
                "`kwp` for the PV that has none, whose size is now a guess."
            )

    def _exclusions(self, incentive: Incentive, kw: Array) -> dict[str, Mask]:
        found = {
            "existing PV, unless its `pv` or `meter` has `eligible = true`": (
                ~self._is_eligible & incentive.new_only
            )
        }
        if incentive.up_to_kw is not None:
            found[f"plants above {incentive.up_to_kw:,g} kW"] = kw > incentive.up_to_kw
        if incentive.grant:
            most = incentive.grant.up_to_share
            found[f"plants with a grant above {most:.0%} of their price"] = (
                self._grant_share.round(9) > most
            )
        return found

    def _parts(self, bought: Integers, year: int) -> Array:
        """The arrays behind one meter divide its exports by their yearly output."""
        output_kwh = self.output_kwh(bought, year)
        return fraction(output_kwh, of=output_kwh.sum(axis=0))

    def _ages(self, bought: Integers) -> Integers:
        existing = np.where(self._is_eligible, _OLD_BUT_ELIGIBLE, _OLD)
        return np.where(self._exists, existing, bought)

    def _plant_kw(self, ages: Integers) -> Array:
        """The arrays that were put behind one meter in one year make up one plant."""
        return np.array([(self._kw * (ages == own)).sum(axis=0) for own in ages]).round(
            6
        )


def _grant_shares(inputs: Inputs) -> Array:
    """Return the share of each array's price that the grant pays, after any cap."""
    grant, participants = inputs.scenario.finance.grant, inputs.participants
    price, granted = np.zeros((2, len(inputs.arrays), len(participants.members)))
    if grant is None:
        return granted
    bought = purchases(inputs, None, 0.0)
    owners_rate = fraction(bought.grant.sum(axis=0), of=bought.eligible.sum(axis=0))
    for holder, item in items(inputs):
        if item.slot is not None and item.slot != BATTERY:
            owners, shares = ownership(inputs, holder, None)
            rate = is_granted(inputs, item) * (shares[0] @ owners_rate[owners])
            price[item.slot, participants.column[holder]] += item.cost
            granted[item.slot, participants.column[holder]] += item.cost * rate
    without_a_price = grant.share * (grant.covers is None or "pv" in grant.covers)
    return fraction(granted, of=price, otherwise=without_a_price)
