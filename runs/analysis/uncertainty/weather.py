"""The weather years that a draw picks from, and the PV output in each."""

from dataclasses import replace

import numpy as np
from pydantic import BaseModel

from commonwatt.config.schema.scenario import Scenario
from commonwatt.environment.arrays import Integers, fraction
from commonwatt.environment.inputs.demand import Demand
from commonwatt.environment.inputs.devices import DemandProfiles
from commonwatt.environment.inputs.generation import Generation, Layer
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.site import Locality
from commonwatt.environment.inputs.sources import InputCache, Sources
from commonwatt.environment.weather.files import read_weather_years
from commonwatt.environment.weather.year import Weather
from commonwatt.runs.analysis.uncertainty.draws import RandomDraws
from commonwatt.runs.views.report.wording import listed, rate

# From year to year at Toronto: Thevenard and Pelland, "Estimating the uncertainty in
# long-term photovoltaic yield predictions".
YIELD_SPREAD = 0.039
_SYNTHETIC_YEARS = 20


def reseeded(scenario: Scenario, seed: int) -> Scenario:
    """Return the scenario with another seed, but the same members and equipment."""
    return BaseModel.model_copy(scenario, update={"seed": seed})


class WeatherYears:
    """The pool of real or synthetic weather years, with the PV output in each."""

    def __init__(self, inputs: Inputs, cache: InputCache) -> None:
        scenario, members = inputs.scenario, inputs.participants.members
        self._inputs, self._cache = inputs, cache
        sources = Sources(scenario, cache)
        self.locality = Locality(sources)
        self._is_modelled = np.zeros((len(inputs.arrays), len(members)), bool)
        for column, member in enumerate(members):
            own = [pv.is_modelled for pv in member.pv]
            self._is_modelled[: len(own), column] = own
        DemandProfiles(sources, self.locality, inputs.clock).of(inputs.participants)
        # A locality reads its weather only when something needs it.
        is_needed = self._is_modelled.any() or "weather_years" in vars(self.locality)
        self._pool = self._years(sources) if is_needed else []
        self._is_synthetic = bool(self._pool) and not scenario.site.weather
        self._stated_spread = scenario.uncertainty.yield_spread
        self._spread = self._stated_spread
        if self._spread is None:
            self._spread = YIELD_SPREAD * self._is_synthetic
        self._layers, self._skipped = inputs.arrays, 0
        if len(self._pool) > 1:
            self._lay_out(sources)

    def picks(self, draws: RandomDraws) -> Integers:
        """Return the index of the weather year that each year of the run gets."""
        among = max(len(self._pool), 1)
        return self._skipped + draws.picks("weather", self._inputs.clock.years, among)

    def arrays(self, draws: RandomDraws) -> list[Layer]:
        picks = self.picks(draws)
        logs = (self._spread or 0) * draws.normal("yield", len(picks))
        layers = []
        for layer, is_modelled in zip(self._layers, self._is_modelled, strict=True):
            # Readings are net of the home's own use, so no factor fits them.
            varies = (is_modelled | bool(self._stated_spread)) & (not layer.is_metered)
            own = layer.by_weather_year
            years = [
                own[pick % len(own)].scaled(np.exp(log * varies))
                for pick, log in zip(picks, logs, strict=True)
            ]
            layers.append(replace(layer, by_weather_year=years))
        return layers

    def account(self) -> tuple[bool, str]:
        """Return whether the weather varies, and sentences on how."""
        members, years = self._inputs.participants.members, len(self._pool)
        varies = bool(self._spread) and any(
            pv.is_modelled or self._stated_spread for m in members for pv in m.pv
        )
        if self._is_synthetic:
            said = [f"Each year is one of {years} synthetic ones, alike in yield."]
        elif years > 1:
            said = [f"Each year is drawn from the {years} in the weather files."]
        elif years:
            said = ["There is only one weather year: give site.weather more."]
        else:
            said = ["Nothing is modelled from weather."]
        if varies:
            source = " (as Thevenard and Pelland found at Toronto)"
            said.append(
                f"PV output varies by {rate(self._spread or 0)} from year to year"
                f"{source * (self._stated_spread is None)}."
            )
        fixed = [
            member.name
            for member in members
            if member.meter
            or not (self._stated_spread or all(pv.is_modelled for pv in member.pv))
        ]
        if fixed:
            said.append(f"The given output of {listed(fixed)} does not vary.")
        return years > 1 or varies, " ".join(said)

    def _years(self, sources: Sources) -> list[Weather]:
        scenario, stated = sources.scenario, self.locality.weather_years[0]
        if scenario.site.weather:
            years = sources.read(scenario.site.weather, read_weather_years)
            # A typical year is made of others, and is no draw beside them.
            real = [weather for number, weather in years.items() if number]
            pool = real if len(real) > 1 else self.locality.weather_years
            return sorted(pool, key=lambda weather: weather is not stated)
        seeds = (
            RandomDraws(scenario.seed, n).seed("sky")
            for n in range(1, _SYNTHETIC_YEARS)
        )
        others = (Sources(reseeded(scenario, seed), self._cache) for seed in seeds)
        return [stated, *(Locality(other).weather_years[0] for other in others)]

    def _lay_out(self, sources: Sources) -> None:
        """Compute the PV output in each weather year, at the same size and tilt."""
        inputs, stated = self._inputs, self.locality.weather_years[0]
        self._skipped = int(self._pool[0] is not stated)  # the first decides the tilt
        self.locality.weather_years = [stated] * self._skipped + self._pool
        demand = Demand(sources, self.locality, inputs.clock)
        demand_profiles = DemandProfiles(sources, self.locality, inputs.clock)
        generation = Generation(
            sources, self.locality, demand, demand_profiles, inputs.clock.timeline
        )
        self._layers = []
        for old, new in zip(
            inputs.arrays, generation.layers(inputs.participants), strict=True
        ):
            size = fraction(old.kwp, of=new.kwp, otherwise=1.0)
            years = [own.scaled(size) for own in new.by_weather_year]
            self._layers.append(replace(old, by_weather_year=years))
