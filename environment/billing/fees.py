"""The fees that members pay the community, and those that it pays for its plants."""

from functools import cached_property

import numpy as np

from commonwatt.config.schema.account import AccountTable
from commonwatt.environment.arrays import Array, Mask, fraction
from commonwatt.environment.clock import Months
from commonwatt.environment.inputs.coefficients import shares_of_plants
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.sizes import array_kw
from commonwatt.environment.turnover.history import BATTERY, MembershipHistory


class Fees:
    """The account's fees, and the members and sizes that they go by."""

    def __init__(
        self, inputs: Inputs, terms: AccountTable, history: MembershipHistory | None
    ) -> None:
        self._inputs, self._terms, self._history = inputs, terms, history
        participants = inputs.participants
        self._consumes = np.arange(len(participants.members)) < participants.consumers
        self._supply_points = np.array([m.supply_points for m in participants.members])

    @property
    def members(self) -> Mask:
        """Which households and buildings are members, as years x members."""
        if self._history:
            return self._history.members
        return np.tile(self._consumes, (self._inputs.clock.years, 1))

    def member_months(self, months: Months) -> Array:
        """Return the months of membership to be paid for, as months x members."""
        points = self.members[months.year] * self._supply_points
        return (months.days / months.days_in_month)[:, None] * points

    def subscribed_kwp(self) -> Array:
        """Return each member's share of the plants' power, as years x members."""
        is_plant = [m.kind == "plant" for m in self._inputs.participants.members]
        shares = self._shares * self.members
        total_kwp = self._generation_kw() @ is_plant
        return (
            fraction(shares, of=shares.sum(axis=1, keepdims=True)) * total_kwp[:, None]
        )

    def kwp_years(self, months: Months) -> Array:
        """Return the subscribed kWp times the part of a year, as months x members."""
        part_of_year = months.days / months.days_in_year
        return part_of_year[:, None] * self.subscribed_kwp()[months.year]

    def membership(self, months: Months) -> Array:
        return self._terms.membership_per_month * self.member_months(months)

    def subscriptions(self, months: Months) -> Array:
        if fee := self._terms.fee_per_kwp_year:
            return fee * self.kwp_years(months)
        return np.zeros((len(months), len(self._consumes)))

    def on_entry(self) -> Array:
        """Return what each pays as its first year of membership begins, by year."""
        terms, members = self._terms, self.members
        fees = terms.entry_fee * self._supply_points
        if terms.entry_fee_per_kwp:
            fees = fees + terms.entry_fee_per_kwp * self.subscribed_kwp()
        return fees * (members & (members.cumsum(axis=0) == 1))

    def for_plants(self, months: Months) -> Array:
        """Return the fees for the community's generation, due as each year ends."""
        fee, participants = self._terms.plant_fee, self._inputs.participants
        if fee is None:
            return np.zeros(len(months))
        kw = self._generation_kw().round(6)
        each = fee.per_year + fee.per_kw_year * np.maximum(kw - fee.included_kw, 0)
        each *= kw > fee.above_kw
        if self._history:
            each *= ~self._history.outside
        by_year = each[:, : participants.inside].sum(axis=1)
        is_due = months.at_years_end(months.days / months.days_in_year) > 1 - 1e-9
        return by_year[months.year] * is_due * (months.year < (fee.years or np.inf))

    @cached_property
    def _shares(self) -> Array:
        return shares_of_plants(self._inputs, self._inputs.coefficients)

    @cached_property
    def _array_kw(self) -> Array:
        return array_kw(self._inputs.arrays, self._inputs.clock.timeline)

    def _generation_kw(self) -> Array:
        """Return the generation behind each meter, as years x members."""
        inputs, years = self._inputs, np.arange(self._inputs.clock.years)
        bought = self._history.bought[:BATTERY] if self._history else 0
        kw = (self._array_kw * (bought <= years[:, None, None])).sum(axis=1)
        for asset in inputs.assets:
            own_kw = asset.table.generation_kw(asset.name) * asset.share
            kw[asset.table.bought - 1 :, inputs.participants.column[asset.member]] += (
                own_kw
            )
        return kw
