"""What the incentives pay, month by month, and how much of it is set aside."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.account import Incentive
from commonwatt.environment.arrays import Array, Integers, fraction
from commonwatt.environment.billing.incentives.plants import Entitlement, Plants
from commonwatt.environment.clock import Months, Window
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.sums import add_in_order, over_members
from commonwatt.environment.turnover.history import BATTERY, MembershipHistory


class Energy(NamedTuple):
    """The community's kWh in each interval of a window."""

    shared: Array
    kept: Array
    generation: Array
    injected: Array
    released: Array  # the part of `injected` that the community's batteries gave
    exported_by_member: Array  # intervals x members, as their meters saw it
    used_by_member: Array  # the same, of the shared energy


class Claim(NamedTuple):
    """Energy that is paid at one rate, in kWh for each interval."""

    age: int
    band: int
    has_grant: bool
    has_bonus: bool
    paid: Array  # less what a grant takes away
    shared: Array
    injected: Array


@dataclass(frozen=True, eq=False)
class Standing:
    """The arrays of one year, and what each incentive owes them."""

    output_kwh: Array  # of each member
    parts_by_age: dict[int, Array]
    entitlements: dict[str, list[Entitlement]]


class Incentives:
    """The running totals of what each incentive pays the community."""

    def __init__(
        self,
        inputs: Inputs,
        terms: dict[str, Incentive],
        history: MembershipHistory | None,
    ) -> None:
        self._inputs, self._terms, self._history = inputs, terms, history
        has_fossil = any(a.table.generation(a.name) == "fossil" for a in inputs.assets)
        self._by_plant = {
            name: own
            for name, own in terms.items()
            if own.depends_on_the_plant or (own.renewable_only and has_fossil)
        }
        self._plants = Plants(inputs) if self._by_plant else None
        self._standings: dict[tuple[int, bytes], Standing] = {}
        members = inputs.participants.members
        self._is_spared = {
            name: np.array([m.legal_form in own.grant.spares for m in members])
            for name, own in terms.items()
            if own.grant
        }
        # Each month's pay, shared kWh and injected kWh. Every claim has a register of
        # its own, so that the order of the additions does not depend on the window.
        self._registers: dict[
            tuple[str, float | None, int, int, bool, bool], Array
        ] = {}

    @property
    def notes(self) -> Iterator[str]:
        for name, incentive in self._by_plant.items():
            assert self._plants
            yield from self._plants.notes(name, incentive, self._bought)

    def record(self, window: Window, kwh: Energy, market_level: float) -> None:
        """Record a window. `market_level` is its year's market price relative to year
        1.
        """
        for name, claim in self._claims(window.year, kwh):
            incentive = self._terms[name]
            paid = claim.paid * self._rate(name, claim, window, market_level)
            threshold = incentive.threshold
            if claim.has_grant and incentive.threshold_with_grant is not None:
                threshold = incentive.threshold_with_grant
            key = (name, threshold, *claim[:4])
            if key not in self._registers:
                self._registers[key] = np.zeros((len(self._inputs.clock.months), 3))
            amounts = np.stack([paid, claim.shared, claim.injected], axis=1)
            add_in_order(amounts, self._registers[key][window.month])

    def per_kwh(self, span: Window, on: str, market_level: float) -> Array:
        """Return what one more kWh earns in each interval, if it is of the kind `on`.

        Where plants earn different rates, it is their mean by yearly output.
        """
        ones = np.ones(len(span))
        nothing = np.zeros((len(span), len(self._inputs.participants.members)))
        earned = np.zeros(len(span))
        one_kwh = Energy(ones, ones, ones, ones, ones, nothing, nothing)
        for name, claim in self._claims(span.year, one_kwh):
            if self._terms[name].on == on:
                earned += claim.paid * self._rate(name, claim, span, market_level)
        return earned

    def _rate(
        self, name: str, claim: Claim, window: Window, market_level: float
    ) -> Array | float:
        incentive = self._terms[name]
        rate = self._inputs.incentive_per_kwh[name][claim.band]
        bonus = incentive.bonus * claim.has_bonus
        return (rate.per_kwh(window.rows, market_level) + bonus) * incentive.scale

    def income(self, months: Months) -> Array:
        totals = self._totals(months).values()
        return sum((own[:, 0] for own in totals), np.zeros(len(months)))

    def set_aside(self, months: Months) -> Array:
        """Return the part of each year's pay that businesses may not receive.

        With q the year's shared over injected energy, it is (q - threshold) x the pay,
        booked in the year's last month. Plants with and without a grant are reckoned
        apart (GSE, Regole Operative CACER of July 2025, page 42).
        """
        set_aside = np.zeros(len(months))
        for (_, threshold), totals in self._totals(months).items():
            if threshold is not None:
                paid, shared_kwh, injected_kwh = months.at_years_end(totals).T
                excess = fraction(shared_kwh, of=injected_kwh) - threshold
                set_aside += paid * np.maximum(excess, 0)
        return set_aside

    def _totals(self, months: Months) -> dict[tuple[str, float | None], Array]:
        rows = self._inputs.clock.months.start.searchsorted(months.start)
        totals: dict[tuple[str, float | None], Array] = {}
        for key, register in self._registers.items():
            totals[key[:2]] = totals.get(key[:2], 0.0) + register[rows]
        return totals

    def _claims(self, year: int, kwh: Energy) -> Iterator[tuple[str, Claim]]:
        for name, incentive in self._terms.items():
            if name not in self._by_plant and year < (incentive.years or np.inf):
                paid_kwh = getattr(kwh, incentive.on)
                yield name, Claim(0, 0, False, True, paid_kwh, kwh.shared, kwh.injected)
        if self._plants:
            yield from self._claims_by_plant(self._standing(self._plants, year), kwh)

    def _claims_by_plant(
        self, standing: Standing, kwh: Energy
    ) -> Iterator[tuple[str, Claim]]:
        """Shared energy is credited to the oldest plants first, as GSE does."""
        left_kwh, shared_part = kwh.shared, {}
        for age, part in standing.parts_by_age.items():
            injected_kwh = _injected_kwh(part, standing, kwh)
            credited_kwh = np.minimum(left_kwh, injected_kwh)
            shared_part[age] = fraction(credited_kwh, of=injected_kwh)
            left_kwh = left_kwh - credited_kwh
        for name, entitlements in standing.entitlements.items():
            for own in entitlements:
                injected_kwh = _injected_kwh(own.part, standing, kwh)
                paid_kwh = shared_kwh = injected_kwh * shared_part[own.age]
                if own.cut.any():
                    spared_kwh = _weighted(kwh.used_by_member, self._is_spared[name])
                    cut_kwh = (
                        _injected_kwh(own.cut, standing, kwh) * shared_part[own.age]
                    )
                    not_spared = 1 - fraction(spared_kwh, of=kwh.shared)
                    paid_kwh = shared_kwh - cut_kwh * not_spared
                yield name, Claim(*own[:4], paid_kwh, shared_kwh, injected_kwh)

    def _standing(self, plants: Plants, year: int) -> Standing:
        bought = self._bought
        key = (year, bought.tobytes())
        if key not in self._standings:
            entitlements = {
                name: [*plants.entitlements(incentive, bought, year)]
                for name, incentive in self._by_plant.items()
            }
            output_kwh = plants.output_kwh(bought, year).sum(axis=0)
            parts_by_age = plants.parts_by_age(bought, year)
            self._standings = {key: Standing(output_kwh, parts_by_age, entitlements)}
        return self._standings[key]

    @property
    def _bought(self) -> Integers:
        """The year in which each array was bought, as layers x members."""
        if self._history:
            return self._history.bought[:BATTERY]
        return np.zeros(
            (len(self._inputs.arrays), len(self._inputs.participants.members)), int
        )


def _injected_kwh(part: Array, standing: Standing, kwh: Energy) -> Array:
    """Return the injections of some arrays, given as a `part` of each member's exports.

    What a battery gives has no array of its own, so it goes by the year's output.
    """
    generates = standing.output_kwh > 0
    if np.array_equal(part, generates):
        return kwh.injected
    of_year = float(part @ standing.output_kwh / standing.output_kwh.sum())
    exported_kwh = kwh.exported_by_member
    of_interval = fraction(
        _weighted(exported_kwh, part),
        of=_weighted(exported_kwh, generates),
        otherwise=of_year,
    )
    return (kwh.injected - kwh.released) * of_interval + kwh.released * of_year


def _weighted(kwh: Array, weights: np.ndarray) -> Array:
    return over_members(kwh * weights, len(weights))
