"""What each PV array and asset earns under an incentive that depends on the plant."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from commonwatt.config.schema.account import Incentive
from commonwatt.environment.arrays import Array, Integers, Mask, fraction
from commonwatt.environment.billing.costs import (
    items,
    net_of_vat,
    payers,
    purchases,
)
from commonwatt.environment.clock import Clock
from commonwatt.environment.inputs.assets import AssetInputs
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.sizes import array_kw

# Existing arrays come before those of year 0. The eligible ones are taken to be newer.
_OLD, _OLD_BUT_ELIGIBLE = -2, -1
_FOSSIL = 1000  # it comes last, so that it takes no shared energy from the others
# An asset's assumed hours a year at full power, if its output is not given. It is then
# alone behind its meter, and this only divides what the community's batteries give.
_FULL_LOAD_H = 2000


class Entitlement(NamedTuple):
    """PV arrays or assets that are paid alike, with their share of members' exports."""

    age: int  # the year in which they were bought
    band: int  # 0 for the first rate
    has_grant: bool
    is_pv: bool
    part: Array
    cut: Array  # the same, times the share of the rate that a grant takes away


class Plants:
    """The facts about all generation, as rows x members.

    The rows are the layers of PV, and then the kinds of asset that generate. The
    methods' `bought` has the years of the first.
    """

    def __init__(self, inputs: Inputs) -> None:
        layers, members = inputs.arrays, inputs.participants.members
        intervals = inputs.clock.first_year_intervals
        assets = [a for a in inputs.assets if a.table.generation(a.name) != "nothing"]
        names = [*dict.fromkeys(asset.name for asset in assets)]

        def with_assets(of_layers: Any) -> Any:
            return np.pad(np.array(of_layers), ((0, len(names)), (0, 0)))

        self._kw = with_assets(array_kw(layers, inputs.clock.timeline))
        self._output_kwh = with_assets(
            [layer.by_weather_year[0].totals(intervals) for layer in layers]
        )
        self._exists = with_assets([layer.exists for layer in layers])
        self._is_unsized = with_assets(np.isnan([layer.kwp for layer in layers]))
        self._is_eligible, self._is_fossil = np.zeros((2, *self._kw.shape), dtype=bool)
        for column, member in enumerate(members):
            for slot, pv in enumerate(member.pv):
                self._is_eligible[slot, column] = pv.eligible
            if member.meter:
                self._is_eligible[len(layers) - 1, column] = member.meter.eligible
        # It is 0 for PV, and counts up for the assets.
        self._kind = np.append([0] * len(layers), np.arange(len(names)) + 1)[:, None]
        self._assets_bought = np.zeros((len(names), len(members)), int)
        granted, usual = _grant_shares(inputs), _share_without_a_price(inputs, "pv")
        self._grant_share = with_assets(
            [
                [granted.get((member.name, slot), usual) for member in members]
                for slot in range(len(layers))
            ]
        )
        for asset in assets:
            table, row = asset.table, names.index(asset.name)
            at = len(layers) + row, inputs.participants.column[asset.member]
            self._assets_bought[row, at[1]] = table.bought - 1
            self._kw[at] = table.size_kw(asset.name) * asset.share
            self._output_kwh[at] = (
                _first_year_output_kwh(asset, inputs.clock) * asset.share
            )
            self._exists[at], self._is_eligible[at] = table.existing, table.eligible
            self._is_fossil[at] = table.generation(asset.name) == "fossil"
            self._grant_share[at] = granted.get(
                (asset.member, asset.name), _share_without_a_price(inputs, asset.name)
            )
        self._is_eligible |= ~self._exists
        self._grant_share *= ~self._exists

    def output_kwh(self, bought: Integers, year: int) -> Array:
        """Return the first year's output of all that is there in this year."""
        return self._output_kwh * (np.vstack([bought, self._assets_bought]) <= year)

    def parts_by_age(self, bought: Integers, year: int) -> dict[int, Array]:
        """Return each age's part of every member's exports, the oldest first."""
        parts, ages = self._parts(bought, year), self._ranks(bought)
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
        is_pv = np.broadcast_to(self._kind == 0, ages.shape)
        terms = np.stack(
            [self._ranks(bought), band, self._grant_share > 0, is_pv], axis=-1
        )
        for own in np.unique(terms[earns], axis=0).tolist():
            part = parts * earns * (terms == own).all(axis=-1)
            lost = part * np.minimum(cut, 1)
            age, rate, has_grant, of_pv = own
            yield Entitlement(
                age,
                rate,
                bool(has_grant),
                bool(of_pv),
                part.sum(axis=0),
                lost.sum(axis=0),
            )

    def notes(self, name: str, incentive: Incentive, bought: Integers) -> Iterator[str]:
        """Yield notes on which plants earn nothing and why, and on guessed sizes."""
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
        is_old = ~self._is_eligible & incentive.new_only
        found = {
            "fossil generation": self._is_fossil & incentive.renewable_only,
            "existing PV, unless its `pv` or `meter` has `eligible = true`": (
                is_old & (self._kind == 0)
            ),
            "an existing asset, unless it has `eligible = true`": is_old,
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
        """Return each array's share of its member's exports, by yearly output."""
        output_kwh = self.output_kwh(bought, year)
        return fraction(output_kwh, of=output_kwh.sum(axis=0))

    def _ages(self, bought: Integers) -> Integers:
        existing = np.where(self._is_eligible, _OLD_BUT_ELIGIBLE, _OLD)
        return np.where(
            self._exists, existing, np.vstack([bought, self._assets_bought])
        )

    def _ranks(self, bought: Integers) -> Integers:
        """Return the order in which shared energy is credited: by age, fossil last."""
        return np.where(self._is_fossil, _FOSSIL, self._ages(bought))

    def _plant_kw(self, ages: Integers) -> Array:
        """Return the size in kW of the plant that each array belongs to.

        All of one kind that is installed behind one meter in one year is one plant.
        """
        kw = [
            (self._kw * (ages == age) * (self._kind == kind)).sum(axis=0)
            for age, kind in zip(ages, self._kind, strict=True)
        ]
        return np.round(kw, 6)


def _first_year_output_kwh(asset: AssetInputs, clock: Clock) -> float:
    table, intervals = asset.table, clock.first_year_intervals
    if "kwh" in asset.series and not table.output_kwh_per_year:
        return float(asset.series["kwh"][:intervals].sum())
    kw = table.size_kw(asset.name) if table.has_size(asset.name) else 1.0
    yearly_kwh = (table.output_kwh_per_year or kw * _FULL_LOAD_H) * (kw > 0)
    return yearly_kwh * float(clock.years_elapsed[0])


def _grant_shares(inputs: Inputs) -> dict[tuple[str, int | str], float]:
    """Return the share of each price that the grant pays, after any cap.

    A key is a member's name, with an array's slot or an asset's name.
    """
    if inputs.scenario.finance.grant is None:
        return {}
    bought, payers_part = purchases(inputs, None, 0.0), net_of_vat(inputs)
    rates = fraction(bought.grant.sum(axis=0), of=bought.grant_due.sum(axis=0))
    sums: dict[tuple[str, int | str], Array] = defaultdict(lambda: np.zeros(2))
    for holder, item in items(inputs):
        if (source := item.asset or item.slot) is not None:
            columns, shares = payers(inputs, holder, None)
            granted = item.grant * (shares[0] @ rates[columns])
            sums[holder, source] += granted, item.cost * payers_part(holder)
    return {key: granted / price for key, (granted, price) in sums.items() if price}


def _share_without_a_price(inputs: Inputs, equipment: str) -> float:
    """Return the grant's stated share, for equipment whose price is not given."""
    grant = inputs.scenario.finance.grant
    if grant is None or grant.amount is not None:
        return 0.0
    return grant.share * grant.applies_to(equipment)
