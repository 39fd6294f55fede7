"""One design's inputs under other weather, loads and prices. Its equipment stays."""

from collections.abc import Collection
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Integers
from commonwatt.environment.inputs.demand import Demand
from commonwatt.environment.inputs.devices import DemandProfile, DemandProfiles
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.site import Locality
from commonwatt.environment.inputs.sources import InputCache, Sources
from commonwatt.runs.analysis.uncertainty.draws import RandomDraws
from commonwatt.runs.analysis.uncertainty.prices import PricePaths
from commonwatt.runs.analysis.uncertainty.weather import WeatherYears, reseeded
from commonwatt.runs.views.report.wording import listed, rate

DEMAND_SPREAD = 0.10  # assumed


class UncertainInput(NamedTuple):
    source: str
    varied: bool
    how: str


class Samples:
    """The source of each draw's inputs, with other weather, loads and prices."""

    def __init__(self, inputs: Inputs, cache: InputCache) -> None:
        self._inputs, self._cache = inputs, cache
        spreads, members = inputs.scenario.uncertainty, inputs.participants.members
        self._prices = PricePaths(spreads, inputs.clock.years)
        self._weather = WeatherYears(inputs, cache)
        self._is_drawn = np.array(
            [bool(m.load and m.load.is_synthetic) for m in members]
        )
        if spreads.demand_spread is None:
            self._demand_spread = DEMAND_SPREAD * self._is_drawn
        else:
            has_load = np.array([bool(member.load) for member in members])
            self._demand_spread = spreads.demand_spread * has_load
        self.sources = [
            UncertainInput("weather", *self._weather.account()),
            UncertainInput("loads", *self._account_of_loads()),
            UncertainInput("buy_prices", *self._prices.account("buy")),
            UncertainInput("sell_prices", *self._prices.account("sell")),
        ]

    def inputs(self, draw: int, varied: Collection[str]) -> Inputs:
        """Return one draw's inputs. Sources that are not `varied` stay as stated."""
        own = self._inputs
        draws, seed = RandomDraws(own.scenario.seed, draw), own.scenario.seed
        seed = draws.seed("loads") if "loads" in varied else seed
        # Each draw has its own cache, so that its series are freed when it ends.
        sources = Sources(reseeded(own.scenario, seed), copy(self._cache))
        locality = Locality(Sources(own.scenario, sources.cache))
        if "weather" in varied:
            own, locality = (
                replace(own, arrays=self._weather.arrays(draws)),
                self._weather.locality,
            )
        if "loads" in varied:
            load_kwh = Demand(sources, locality, own.clock).columns(
                own.participants.members
            )
            logs = self._demand_spread * draws.normal_for_each(
                "demand", own.participants.names
            )
            own = replace(own, load_kwh=load_kwh.scaled(np.exp(logs)))
        if own.demand_profiles and {"weather", "loads"} & set(varied):
            demand_profiles = DemandProfiles(sources, locality, own.clock).of(
                own.participants
            )
            if "weather" in varied:
                picks = self._weather.picks(draws)
                demand_profiles = {
                    key: _in_years(profile, picks)
                    for key, profile in demand_profiles.items()
                }
            own = replace(own, demand_profiles=demand_profiles)
        return self._repriced(own, draws, varied)

    def _repriced(
        self, own: Inputs, draws: RandomDraws, varied: Collection[str]
    ) -> Inputs:
        sides = zip(
            ("buy_prices", "sell_prices"), self._prices.factors(draws), strict=True
        )
        factors = [
            path if side in varied else np.ones_like(path) for side, path in sides
        ]
        # Counterfactuals with the same contracts keep sharing them, which saves time.
        along = {id(one): one.along(*factors) for one in own.contracts.values()}
        return replace(
            own,
            contracts={case: along[id(one)] for case, one in own.contracts.items()},
            one_meter=own.one_meter and own.one_meter.along(*factors),
        )

    def _account_of_loads(self) -> tuple[bool, str]:
        inputs, said = self._inputs, []
        if self._is_drawn.any():
            said.append("Synthetic loads are drawn anew.")
        if inputs.demand_profiles:
            said.append(
                "So are the habits of devices."
                if said
                else "The habits of devices are drawn anew."
            )
        if spread := float(self._demand_spread.max()):
            is_stated = inputs.scenario.uncertainty.states("demand_spread")
            said.append(
                f"Each {'load' if is_stated else 'synthetic load'} is higher or lower "
                f"for the whole run, by {rate(spread)}{' (assumed)' * (not is_stated)}."
            )
        varies = bool(said)
        is_varied = self._is_drawn | (self._demand_spread > 0)
        members = zip(inputs.participants.members, is_varied, strict=True)
        if fixed := [m.name for m, own in members if (m.load or m.meter) and not own]:
            said.append(f"The measured or given load of {listed(fixed)} does not vary.")
        return varies, " ".join(said) or "There are none."


def _in_years(profile: DemandProfile, picks: Integers) -> DemandProfile:
    heat_kwh, cop = (
        [own[p % len(own)] for p in picks] for own in (profile.heat_kwh, profile.cop)
    )
    return replace(profile, heat_kwh=heat_kwh, cop=cop)
