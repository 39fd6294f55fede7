"""Each member's load, from wherever the scenario says it comes."""

import math

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.config.roster import Profile
from commonwatt.config.schema.series import Load
from commonwatt.environment.arrays import Array
from commonwatt.environment.clock import Clock
from commonwatt.environment.inputs.site import Locality
from commonwatt.environment.inputs.sources import Sources
from commonwatt.environment.loads.buildings import building_load_kwh
from commonwatt.environment.loads.days import Days
from commonwatt.environment.loads.household import household_load_kwh
from commonwatt.environment.randomness import stream
from commonwatt.environment.timeline import Timeline

_KWH_PER_RESIDENT = 1200


class Demand:
    def __init__(self, sources: Sources, locality: Locality, clock: Clock) -> None:
        self._sources, self._locality, self._clock = sources, locality, clock

    def load_kwh(self, member: Profile) -> Array | float:
        return self._on(self._clock.timeline, member)

    def annual_kwh(self, member: Profile) -> float:
        """Over the first twelve months, even if the run is shorter."""
        year = self._clock.timeline.years(1)
        load_kwh = self._on(year, member)
        if not isinstance(load_kwh, np.ndarray):
            return load_kwh * year.intervals
        if len(load_kwh) < year.intervals:
            raise InputError(
                f'cannot be sized: the load of "{member.name}" is under a year long',
                "Give kwp or a number of modules.",
            )
        return float(load_kwh[: year.intervals].sum())

    def _on(self, timeline: Timeline, member: Profile) -> Array | float:
        load = member.load
        if load is None:
            return 0.0
        if load.file:
            return self._sources.energy_kwh(load, timeline, load.unit)
        if load.kwh is not None:
            return self._sources.stated(load.kwh)
        whole = self._synthetic_kwh(member, load)
        return whole[: timeline.intervals]

    def _synthetic_kwh(self, member: Profile, load: Load) -> Array:
        """Whole years are made, so a shorter run sees the start of the same load."""
        sources, clock = self._sources, self._clock
        timeline = clock.timeline.years(1 if clock.is_replayed else clock.years)
        place, seed = self._locality.place, sources.scenario.seed
        is_home = member.kind == "household" or load.residents is not None
        shape = load.shape or ("home" if is_home else "office")
        residents = load.residents or _residents(load.annual_kwh or 0)
        away = math.ceil(residents / 2) if load.away is None else load.away

        def make() -> Array:
            days = sources.shelf.get(
                ("days", timeline, place),
                lambda: Days(timeline, *(place or (None, None))),
            )
            rng = stream(seed, member.name, "load")
            if shape == "home":
                return household_load_kwh(
                    days,
                    annual_kwh=load.annual_kwh,
                    residents=residents,
                    away=away,
                    rng=rng,
                )
            return building_load_kwh(
                days, shape=shape, annual_kwh=load.annual_kwh or 0, rng=rng
            )

        sources.synthetic["loads"] = None
        habits = (shape, load.annual_kwh, residents, away)
        return sources.shelf.get(
            ("load", member.name, seed, timeline, place, habits), make
        )


def _residents(annual_kwh: float) -> int:
    return min(max(round(annual_kwh / _KWH_PER_RESIDENT), 1), 5)
