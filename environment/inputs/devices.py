"""Each member's devices, with what is asked of them in every interval."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.config.participants import Participants, Profile
from commonwatt.config.schema.devices import (
    Appliance,
    Device,
    Flexible,
    Heater,
    HeatPump,
    Vehicle,
)
from commonwatt.config.schema.series import Column
from commonwatt.environment.arrays import Array
from commonwatt.environment.clock import Clock
from commonwatt.environment.devices import habits
from commonwatt.environment.inputs.site import Locality
from commonwatt.environment.inputs.sources import Sources
from commonwatt.environment.randomness import stream

Series = Array | float


@dataclass(frozen=True, eq=False)
class DemandProfile:
    """What is asked of one device. Its series are for each weather year, or for all."""

    stays: np.ndarray  # a heater has none: it is always plugged in
    heat_kwh: Sequence[Series] = (0.0,)  # times `scale`, so that homes share a shape
    scale: float = 1.0
    cop: Sequence[Series] = (1.0,)

    def drawn_kwh(self, intervals: int) -> float:
        """Estimate the kWh drawn in the first `intervals`, without storage losses."""
        begun = (self.stays["start"] >= 0) & (self.stays["start"] < intervals)
        heating_kwh = np.atleast_1d(self.heat_kwh[0] / self.cop[0])[:intervals].mean()
        return self.stays["kwh"][begun].sum() + self.scale * heating_kwh * intervals


class DemandProfiles:
    """The builder of each device's `DemandProfile`."""

    def __init__(self, sources: Sources, locality: Locality, clock: Clock) -> None:
        self._sources, self._locality, self._timeline = (
            sources,
            locality,
            clock.timeline,
        )
        # Whole years are made, so a shorter run sees the start of the same habits.
        self._years = clock.timeline.years(1 if clock.is_replayed else clock.years)
        self._cops: dict[float, list[Array]] = {}
        self._cold: dict[float, list[Array]] = {}

    def of(self, participants: Participants) -> dict[tuple[str, str], DemandProfile]:
        """Return every device's profile, by the names of the member and the device."""
        return {
            (member.name, name): self.profile_of(member, name, device)
            for member in participants.members
            for name, device in member.devices.items()
        }

    def annual_kwh(self, member: Profile) -> float:
        """Return about what a member's devices draw in the first twelve months."""
        total_kwh = 0.0
        for name, device in member.devices.items():
            stated = getattr(device, "heat_kwh", None)
            if isinstance(stated, list) and len(stated) < self._first_year:
                raise InputError(
                    f'cannot be sized: the heat_kwh of "{member.name}" is under a year '
                    "long",
                    "Give kwp or a number of modules.",
                )
            profile = self._over_a_year.profile_of(member, name, device)
            total_kwh += profile.drawn_kwh(self._first_year)
        return total_kwh

    @cached_property
    def _over_a_year(self) -> "DemandProfiles":
        """The same demand profiles over a whole year, even if the run is shorter."""
        if self._timeline.intervals >= self._first_year:
            return self
        time = self._sources.scenario.time.model_copy(
            update={"steps": None, "years": 1}
        )
        return DemandProfiles(self._sources, self._locality, Clock(time))

    def profile_of(self, member: Profile, name: str, device: Device) -> DemandProfile:
        rng = stream(self._sources.scenario.seed, member.name, name)
        if device.is_drawn:
            self._sources.synthetic["habits"] = None
        if isinstance(device, Flexible):  # the member's load holds what it asks for
            return DemandProfile(np.zeros(0, habits.STAY))
        if isinstance(device, Vehicle):
            return DemandProfile(habits.vehicle_stays(device, self._calendar, rng))
        if isinstance(device, Appliance):
            return DemandProfile(habits.appliance_stays(device, self._calendar, rng))
        try:
            heat_kwh, scale = self._heat_kwh(device, rng)
            return DemandProfile(
                np.zeros(0, habits.STAY), heat_kwh, scale, self._cop(device)
            )
        except InputError as error:
            raise error.at(None, f"{member.place}.{name}") from None

    def _heat_kwh(
        self, heater: Heater, rng: np.random.Generator
    ) -> tuple[Sequence[Series], float]:
        sources, stated = self._sources, heater.heat_kwh
        if isinstance(stated, Column):
            return [sources.energy_kwh(stated, self._timeline, role="load")], 1.0
        if stated is not None:
            return [sources.stated(stated)], 1.0
        if isinstance(heater, HeatPump):
            return self._shares_of_cold(heater.heats_below_c), heater.annual_kwh or 0
        weights = habits.hot_water_weights(self._calendar, rng)
        return self._shares_of_year([weights]), heater.annual_kwh or 0

    def _shares_of_cold(self, below_c: float) -> list[Array]:
        if below_c not in self._cold:
            degrees = [np.maximum(below_c - air_c, 0) for air_c in self._temp_air_c]
            if not any(own[: self._first_year].any() for own in degrees):
                problem = f"is {below_c:g}, and the weather is never colder"
                raise InputError(problem, "Raise it.", place="heats_below_c")
            self._cold[below_c] = self._shares_of_year(degrees)
        return self._cold[below_c]

    def _shares_of_year(self, weights: list[Array]) -> list[Array]:
        """Scale the weights so that the mean weather year sums to 1."""
        total = np.mean([own[: self._first_year].sum() for own in weights])
        return [own[: self._timeline.intervals] / total for own in weights]

    def _cop(self, heater: Heater) -> Sequence[Series]:
        if heater.cop or not isinstance(heater, HeatPump):
            return [heater.cop or 1.0]
        if heater.flow_c not in self._cops:
            self._cops[heater.flow_c] = [
                habits.air_source_cop(heater.flow_c, air_c[: self._timeline.intervals])
                for air_c in self._temp_air_c
            ]
        return self._cops[heater.flow_c]

    @cached_property
    def _calendar(self) -> habits.Calendar:
        return habits.Calendar(self._years)

    @cached_property
    def _first_year(self) -> int:
        return self._timeline.years(1).intervals

    @cached_property
    def _temp_air_c(self) -> list[Array]:
        laid = []
        for weather in self._locality.weather_years:
            edges_s, hours = weather.hours_over(self._years)
            laid.append(self._years.average(edges_s, weather.temp_air_c[hours]))
        return laid
