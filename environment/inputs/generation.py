"""Each member's PV: its size, and its output in the first year."""

import math
from collections.abc import Callable
from typing import NamedTuple

from commonwatt.config.errors import InputError
from commonwatt.config.schema.equipment import Pv
from commonwatt.environment.arrays import Array
from commonwatt.environment.inputs.site import Locality
from commonwatt.environment.inputs.sources import Sources
from commonwatt.environment.pv import pv_kwh_per_kwp
from commonwatt.environment.timeline import Timeline

# Typical years for one site differ by up to about this much.
_PLAUSIBLE_YIELD_GAP = 0.2


class Output(NamedTuple):
    """The output is `shape` x `scale`, so that like arrays can share the shape."""

    shape: Array | float
    scale: float
    kwp: float  # NaN where only the output is known


class Generation:
    def __init__(
        self, sources: Sources, locality: Locality, timeline: Timeline
    ) -> None:
        self._sources, self._locality, self._timeline = sources, locality, timeline

    def output(self, pv: Pv | None, annual_demand_kwh: Callable[[], float]) -> Output:
        if pv is None:
            return Output(0.0, 0.0, 0.0)
        shape = self._shape(pv, self._timeline)
        if not pv.is_per_kwp:
            if pv.kwp is not None and not (
                pv.cost_per_kwp or pv.om_per_kwp or pv.parts
            ):
                self._sources.warn(
                    "PV given as kwh or as a file is not scaled by its kwp. "
                    'For a file of one kWp\'s output, write unit = "kWh/kWp".'
                )
            return Output(shape, 1.0, math.nan if pv.kwp is None else pv.kwp)
        kwp = self._kwp(pv, annual_demand_kwh)
        return Output(shape, kwp * self._yield_factor(pv), kwp)

    def _shape(self, pv: Pv, timeline: Timeline) -> Array | float:
        if pv.kwh is not None:
            return self._sources.stated(pv.kwh)
        if pv.file:
            unit = pv.unit[: -len("/kWp")] if pv.unit and pv.is_per_kwp else pv.unit
            return self._sources.energy_kwh(pv, timeline, unit)
        weather = self._locality.weather
        return self._sources.shelf.get(
            ("pv", weather, timeline, pv.tilt, pv.azimuth, pv.losses),
            lambda: pv_kwh_per_kwp(
                weather, timeline, tilt=pv.tilt, azimuth=pv.azimuth, losses=pv.losses
            ),
        )

    def _own_yield(self, pv: Pv) -> float:
        """kWh per kWp over the first twelve months, before any scaling."""
        shape = self._shape(pv, self._timeline.years(1))
        annual_kwh = float(shape if isinstance(shape, float) else shape.sum())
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

    def _kwp(self, pv: Pv, annual_demand_kwh: Callable[[], float]) -> float:
        if pv.modules is None or pv.module_kwp is None:
            return pv.kwp or 0.0
        if pv.modules != "cover_demand":
            return pv.modules * pv.module_kwp
        module_kwh = pv.module_kwp * (pv.yield_kwh_per_kwp or self._own_yield(pv))
        # Rounded first, so that a demand of exactly four modules does not get five.
        return math.ceil(round(annual_demand_kwh() / module_kwh, 9)) * pv.module_kwp
