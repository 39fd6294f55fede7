"""The terms on which energy moves: contracts, coefficients and incentives."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from commonwatt.config.bases import BASES, Counterfactual
from commonwatt.config.errors import InputError
from commonwatt.config.participants import Participants
from commonwatt.config.schema.base import SHARE_TOLERANCE
from commonwatt.config.schema.series import Column, Indexed
from commonwatt.config.schema.tariff import Tariff
from commonwatt.environment.arrays import Array
from commonwatt.environment.billing.contracts import Contracts
from commonwatt.environment.billing.periods import keeps_summer_time, period_mix
from commonwatt.environment.billing.prices import MarketRate, Prices, Series
from commonwatt.environment.billing.schedule import Schedule, schedule
from commonwatt.environment.clock import Clock
from commonwatt.environment.columns import Columns
from commonwatt.environment.inputs.sources import Sources


class Terms:
    """The builder of a scenario's contracts, coefficients and incentive rates."""

    def __init__(
        self, sources: Sources, participants: Participants, clock: Clock
    ) -> None:
        self._sources, self._participants, self._clock = sources, participants, clock
        self._schedules: dict[int, Schedule] = {}
        self._contracts: dict[tuple[int, ...], Contracts] = {}

    def contracts(self) -> dict[Counterfactual, Contracts]:
        members = self._participants.members
        places = [f"{member.place}.tariff" for member in members]
        return {b: self._signed([m.tariffs[b] for m in members], places) for b in BASES}

    def one_meter(self) -> Contracts | None:
        tariff = self._participants.one_meter
        return self._signed([tariff], ["sharing.one_meter"]) if tariff else None

    def incentives(self) -> dict[str, list[MarketRate]]:
        """Return each incentive's first rate, followed by those of its bands.

        The market "sell" is that of `[tariff]`. If that has none, it is the export
        price of the first member that generates, whose periods are used in any case.
        """
        scenario, members = self._sources.scenario, self._participants.members
        if scenario.account is None or not scenario.account.incentives:
            return {}
        tariff = next((m for m in members if m.pv or m.assets), members[0]).tariffs[
            "community"
        ]
        if scenario.tariff.sell is not None and not isinstance(
            scenario.tariff.sell, dict
        ):
            tariff = tariff.model_copy(update={"sell": scenario.tariff.sell})
        prices, rates = self._prices(tariff), {}
        for name, incentive in scenario.account.incentives.items():
            stated = [incentive.per_kwh, *(band.per_kwh for band in incentive.bands)]
            try:
                rates[name] = [prices.rate(price) for price in stated]
            except InputError as error:
                raise error.at(None, f"account.incentives.{name}.per_kwh") from None
        return rates

    def coefficients(self) -> Columns | None:
        """Return each member's fixed share of the pool, or None if they follow the
        load.
        """
        participants, timeline = self._participants, self._clock.timeline
        stated, place = (
            self._sources.scenario.sharing.coefficients,
            "sharing.coefficients",
        )
        if stated in ("proportional", "hierarchical"):
            return None
        shares: list[Array | float] = [0.0] * len(participants.members)
        # Shares that depend on the loads or on a search start equal, and are set later.
        if not isinstance(stated, dict):
            shares[: participants.consumers] = [
                1 / max(participants.consumers, 1)
            ] * participants.consumers
            return Columns.of(shares, timeline.intervals)
        try:
            given = {
                key: self._sources.levels(s, timeline) for key, s in stated.items()
            }
        except InputError as error:
            raise error.at(None, place) from None
        total: Series = sum(given.values(), 0.0)
        gap = abs(np.atleast_1d(total) - 1)
        if gap.max() > SHARE_TOLERANCE:
            first = int((gap > SHARE_TOLERANCE).argmax())
            when = f" in {self._clock.describe(first)}" * (len(gap) > 1)
            problem = f"sum to {np.atleast_1d(total)[first]:.7g}{when}, not 1"
            raise InputError(problem, "Correct them; for 40%, write 0.4.", place=place)
        for key, names in participants.named(stated, place).items():
            each = given[key] / total / len(names)
            for column in map(participants.column.__getitem__, names):
                shares[column] = (
                    each if np.all(shares[column] == 0) else shares[column] + each
                )
        return Columns.of(shares, timeline.intervals)

    def _signed(self, tariffs: Sequence[Tariff], places: Sequence[str]) -> Contracts:
        identity = tuple(map(id, tariffs))
        for tariff, place in zip(tariffs, places, strict=True):
            if id(tariff) not in self._schedules:
                try:
                    self._schedules[id(tariff)] = schedule(
                        self._prices(tariff), self._within_energy(tariff)
                    )
                except InputError as error:
                    raise error.at(None, place) from None
        if identity not in self._contracts:
            schedules = [self._schedules[key] for key in identity]
            finance = self._sources.scenario.finance
            self._contracts[identity] = Contracts(
                tariffs, schedules, finance, self._clock
            )
        return self._contracts[identity]

    def _within_energy(self, tariff: Tariff) -> list[str]:
        """Return the names of the charges that the tariff's `buy` already holds."""
        if tariff.buy_includes is not None:
            return tariff.buy_includes
        price = tariff.buy.market if isinstance(tariff.buy, Indexed) else tariff.buy
        if tariff.regulated_price_includes and isinstance(price, Column) and price.file:
            file, timeline = self._sources.file(price), self._clock.timeline
            if file.is_regulated_price(timeline, column=price.column):
                return tariff.regulated_price_includes
        return []

    def _prices(self, tariff: Tariff) -> Prices:
        sources, timeline = self._sources, self._clock.timeline
        all_periods = [*tariff.periods, *tariff.network_periods]
        key = (timeline, len(tariff.periods), repr(all_periods), *tariff.holidays)
        periods = sources.cache.get(key, partial(period_mix, tariff, timeline))
        if any(period.season for period in all_periods) and not keeps_summer_time(
            timeline
        ):
            sources.warn(
                f'{timeline.zone} has no summer time, so it is always "winter".'
            )
        return Prices(
            tariff, periods, timeline, partial(sources.prices, timeline=timeline)
        )
