"""Each member's PV arrays: their sizes, and their output in the first year."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.config.participants import Participants, Profile
from commonwatt.config.schema.equipment import Pv
from commonwatt.environment.arrays import Array, Integers, Mask
from commonwatt.environment.columns import Columns
from commonwatt.environment.inputs.demand import Demand
from commonwatt.environment.inputs.devices import DemandProfiles
from commonwatt.environment.inputs.measured import Measured
from commonwatt.environment.inputs.site import Locality
from commonwatt.environment.inputs.sources import Sources
from commonwatt.environment.physics.pv import MOUNT_ANGLES, best_tilt, pv_kwh_per_kwp
from commonwatt.environment.timeline import Timeline

# Typical years for one site differ by up to about this much.
_PLAUSIBLE_YIELD_GAP = 0.2


@dataclass(frozen=True, eq=False)
class Layer:
    """One PV array of every member: the first, the second and so on, or metered
    exports.
    """

    by_weather_year: list[Columns]
    kwp: Array  # NaN where only the output is known
    degradation: Array
    lifetime: Array  # in years; infinite for an array that is never bought again
    co2_kg_per_kwh: Array
    exists: Mask
    is_metered: bool = False
    _health_by_year: dict[int, Array] = field(default_factory=dict, init=False)

    def read(self, rows: slice, year: int, scale: Array | Mask) -> Array:
        """Return the output in a `year` counted from 0, if bought at the start."""
        if year not in self._health_by_year:  # powers are slow, and steps are many
            self._health_by_year[year] = self.health(year)
        output_kwh = self.by_weather_year[year % len(self.by_weather_year)]
        return output_kwh.read(rows, scale * self._health_by_year[year])

    def health(self, years_since_purchase: int | Integers) -> Array:
        """Return each array's output over its output when new.

        An array is bought again whenever its lifetime ends, and then starts new.
        """
        years = np.maximum(years_since_purchase, 0)
        # Rounded first, so that three lives of 1/3 of a year end with the year.
        lives = np.floor(np.round(years / self.lifetime, 9))
        age = np.maximum(years - lives * np.where(lives, self.lifetime, 0), 0)
        return (1 - self.degradation) ** age

    @cached_property
    def emits(self) -> bool:
        return bool(self.co2_kg_per_kwh.any())


class _Output(NamedTuple):
    """The output is a shape x `scale`, so that like arrays can share the shape."""

    shapes: Sequence[Array | float]  # for each weather year, or one for all
    scale: float
    kwp: float


class Generation:
    """The builder of members' PV output, from stated values, files or weather."""

    def __init__(
        self,
        sources: Sources,
        locality: Locality,
        demand: Demand,
        demand_profiles: DemandProfiles,
        timeline: Timeline,
    ) -> None:
        self._sources, self._locality, self._demand = sources, locality, demand
        self._demand_profiles, self._timeline = demand_profiles, timeline
        self._measured = Measured(sources, locality)

    def layers(self, participants: Participants) -> list[Layer]:
        members = participants.members
        layers = []
        for index in range(max(1, *(len(member.pv) for member in members))):
            arrays = [m.pv[index] if index < len(m.pv) else None for m in members]
            outputs = [
                self._output(pv, m, participants)
                for pv, m in zip(arrays, members, strict=True)
            ]
            layers.append(self._layer(arrays, outputs))
        if any(member.meter for member in members):
            exports = [
                self._measured.meter_kwh(m.meter, self._timeline)[1] if m.meter else 0.0
                for m in members
            ]
            none = np.zeros(len(members))
            columns = [Columns.of(exports, self._timeline.intervals)]
            layers.append(
                Layer(
                    columns, none, none, none + np.inf, none, none == 0, is_metered=True
                )
            )
        return layers

    def _layer(self, arrays: list[Pv | None], outputs: list[_Output]) -> Layer:
        scale = np.array([output.scale for output in outputs])
        by_year = [
            [output.shapes[year % len(output.shapes)] for output in outputs]
            for year in range(max(len(output.shapes) for output in outputs))
        ]
        return Layer(
            [
                Columns.of(own, self._timeline.intervals).scaled(scale)
                for own in by_year
            ],
            kwp=np.array([output.kwp for output in outputs]),
            degradation=np.array([pv.degradation if pv else 0.0 for pv in arrays]),
            lifetime=np.array(
                [(pv and not pv.existing and pv.lifetime) or np.inf for pv in arrays]
            ),
            co2_kg_per_kwh=np.array(
                [pv.co2_g_per_kwh / 1000 if pv else 0.0 for pv in arrays]
            ),
            exists=np.array([bool(pv and pv.existing) for pv in arrays]),
        )

    def _output(
        self, pv: Pv | None, member: Profile, participants: Participants
    ) -> _Output:
        if pv is None:
            return _Output([0.0], 0.0, 0.0)
        try:
            shapes = self._shapes(pv, self._timeline)
            if pv.is_per_kwp:
                kwp = self._kwp(pv, member, participants)
                return _Output(shapes, pv.scale * kwp * self._yield_factor(pv), kwp)
        except InputError as error:
            raise error.at(None, f"{member.place}.pv") from None
        if pv.output_kwp is not None and pv.kwp is not None:
            return _Output(shapes, pv.scale * pv.kwp / pv.output_kwp, pv.kwp)
        is_used = pv.cost_per_kwp or pv.om_per_kwp or pv.parts
        if pv.kwp is not None and pv.scale and not is_used:
            self._sources.warn(
                "PV given as kwh or as a file is taken as the whole array's output. "
                'For a file of one kWp\'s output, write unit = "kWh/kWp".'
            )
        return _Output(shapes, pv.scale, math.nan if pv.kwp is None else pv.kwp)

    def _shapes(self, pv: Pv, timeline: Timeline) -> Sequence[Array | float]:
        sources = self._sources
        if pv.kwh is not None:
            return [sources.stated(pv.kwh)]
        if not pv.is_modelled:
            unit = pv.unit[: -len("/kWp")] if pv.unit and pv.is_per_kwp else pv.unit
            return [self._measured.generation_kwh(pv, timeline, unit)]
        names = ("tilt", "azimuth", "losses", "dc_ac_ratio", "mount")
        keys = {key: getattr(pv, key) for key in names}
        years = self._locality.weather_years
        if pv.tilt is None and len(years) > 1 and "tilt" in MOUNT_ANGLES[pv.mount]:
            keys["tilt"] = best_tilt(years[0], pv.azimuth, pv.mount)  # built once
        return [
            sources.cache.get(
                ("pv", weather, timeline, *keys.values()),
                partial(pv_kwh_per_kwp, weather, timeline, **keys),
            )
            for weather in years
        ]

    def _own_yield(self, pv: Pv) -> float:
        """Return the mean kWh per kWp of the weather years, before any scaling."""
        shapes = self._shapes(pv, self._timeline.years(1))
        annual_kwh = float(np.array(shapes).sum()) / len(shapes)
        if annual_kwh <= 0:
            remedy = "Check its weather or file, and its losses."
            raise InputError("yields nothing, so it cannot be scaled or sized", remedy)
        return annual_kwh

    def _yield_factor(self, pv: Pv) -> float:
        if pv.yield_kwh_per_kwp is None:
            return 1.0
        own_yield = self._own_yield(pv)
        factor = pv.yield_kwh_per_kwp / own_yield
        if abs(factor - 1) > _PLAUSIBLE_YIELD_GAP:
            high = factor > 1
            self._sources.warn(
                f"The stated PV yield of {pv.yield_kwh_per_kwp:,.0f} kWh/kWp is "
                f"{abs(factor - 1):.0%} {'above' if high else 'below'} the "
                f"{own_yield:,.0f} that its {'file' if pv.file else 'weather'} gives, "
                f"so returns are likely too {'high' if high else 'low'}. "
                "Remove yield_kwh_per_kwp for a real yield."
            )
        return factor

    def _kwp(self, pv: Pv, member: Profile, participants: Participants) -> float:
        if pv.modules is None or pv.module_kwp is None:
            return pv.kwp or 0.0
        if pv.modules != "cover_demand":
            return pv.modules * pv.module_kwp
        served, alike = [member], 1
        if member.kind == "plant":
            served = participants.members[: participants.consumers]
            alike = sum(
                m.group == member.group and m.kind == "plant"
                for m in participants.members
            )
        demand_kwh = (
            sum(
                self._demand.annual_kwh(m) + self._demand_profiles.annual_kwh(m)
                for m in served
            )
            / alike
        )
        module_kwh = pv.module_kwp * (pv.yield_kwh_per_kwp or self._own_yield(pv))
        # Rounded first, so that a demand of exactly four modules does not get five.
        return math.ceil(round(demand_kwh / module_kwh, 9)) * pv.module_kwp
