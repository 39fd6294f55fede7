"""The energy of a load, PV or meter from its files, filled by season where asked."""

from collections.abc import Callable
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.config.schema.series import Column, Meter
from commonwatt.environment.arrays import Array
from commonwatt.environment.inputs import seasons
from commonwatt.environment.inputs.site import Locality
from commonwatt.environment.inputs.sources import Sources
from commonwatt.environment.physics.pv import pv_kwh_per_kwp
from commonwatt.environment.readers.choice import undecided
from commonwatt.environment.readers.clock_changes import is_night
from commonwatt.environment.timeline import Timeline

Made = TypeVar("Made")

_TILT = 30  # degrees, as on a usual roof


class Measured:
    """The reader of members' own series, which knows the site's seasons."""

    def __init__(self, sources: Sources, locality: Locality) -> None:
        self._sources, self._locality = sources, locality

    def load_kwh(self, load: Column, timeline: Timeline) -> Array:
        if load.gaps != "seasonal":
            return self._sources.energy_kwh(load, timeline, role="load")
        year = _at_least_a_year(timeline)
        kwh = self._readings(load, year, role="load")
        filled = self._once(
            load, year, lambda: seasons.filled_load(kwh, self._usual(year), year)
        )
        return filled[: timeline.intervals]

    def generation_kwh(self, pv: Column, timeline: Timeline, unit: str | None) -> Array:
        how: dict[str, Any] = {"unit": unit, "role": "generation"}
        if pv.gaps != "seasonal":
            return self._sources.energy_kwh(pv, timeline, **how)
        year = _at_least_a_year(timeline)
        kwh = self._readings(pv, year, **how)

        def fill() -> Array:
            at_night = is_night(year.edges_s[:-1], ZoneInfo(year.zone))
            # Wind or a CHP unit has no season that is known here.
            if np.nansum(kwh[at_night]) > 0.02 * np.nansum(kwh):
                return seasons.filled_load(kwh, np.ones(len(kwh)), year)
            return seasons.filled_generation(kwh, self._sun(year), year)

        return self._once(pv, year, fill)[: timeline.intervals]

    def meter_kwh(
        self, meter: Meter, timeline: Timeline
    ) -> tuple[Array, Array | float]:
        """Return a meter's import and export."""
        sources, export = self._sources, self._export_of(meter)
        year = _at_least_a_year(timeline) if meter.gaps == "seasonal" else timeline
        read = self._readings if meter.gaps == "seasonal" else sources.energy_kwh
        drawn = read(meter, year, role="import")
        fed = None
        if export:
            has_role = "export" in sources.file(export).roles
            fed = read(export, year, role="export" if has_role else None)
        if meter.gaps != "seasonal":
            return drawn, 0.0 if fed is None else fed

        def fill() -> tuple[Array, Array]:
            if fed is None or not np.nansum(fed):
                return seasons.filled_load(drawn, self._usual(year), year), np.zeros(
                    len(drawn)
                )
            if np.isnan(drawn + fed).all():
                problem = "has import and export that were never read at the same time"
                raise InputError(problem, "Download both for the same dates.")
            return seasons.filled_meter(
                drawn, fed, self._usual(year), self._sun(year), year
            )

        import_kwh, export_kwh = self._once(meter, year, fill)
        return import_kwh[: timeline.intervals], export_kwh[: timeline.intervals]

    def _export_of(self, meter: Meter) -> Meter | None:
        """Return the keys that read a meter's export, or None if it has none."""
        export = meter.model_copy(
            update={
                "file": meter.export_file or meter.file,
                "column": meter.export_column,
            }
        )
        file = self._sources.file(export)
        if meter.export_file or meter.export_column or "export" in file.roles:
            return export
        if meter.column is None and any(e.channel.is_unclear for e in file.entries):
            raise undecided([e for e in file.entries if not e.channel.spare]).at(
                file.path
            )
        made = [e for e in file.entries if e.role == "generation"]
        if meter.column is None and made and file.holds_energy(made[0], meter.unit):
            # Some operators call the export production, and monitors the panels'
            # output.
            raise InputError(
                f'has "{made[0].name}", which may or may not be what the meter exports',
                f'If it is, add export_column = "{made[0].name}". If it is all that '
                "the panels make, give the file as load and as pv, in place of meter.",
                file.path,
            )
        names = ", ".join(meter.file or [])
        self._sources.warn(f"{names} holds no export, so none is assumed.")
        return None

    def _readings(self, series: Column, year: Timeline, **how: Any) -> Array:
        kwh = self._sources.energy_kwh(series, year, partly=True, **how)
        path, missing = self._sources.file(series).path, np.isnan(kwh)
        if missing.all():
            raise InputError("has no readings", "Download it again.", path)
        if missing.any():
            self._sources.warn(
                f"{path}: has readings for {1 - missing.mean():.0%} of the year. They "
                "are kept, and the rest is filled by season."
            )
        return kwh

    def _once(self, series: Column, year: Timeline, fill: Callable[[], Made]) -> Made:
        sources = self._sources
        keys = series.model_dump_json(), sources.scenario.site.model_dump_json()
        key = ("seasonal", sources.file(series), year, sources.scenario.seed, *keys)
        return sources.cache.get(key, fill)

    def _usual(self, year: Timeline) -> Array:
        return seasons.usual_load(year, self._locality.place)

    def _sun(self, year: Timeline) -> Array:
        """Return the output in the site's weather of an array facing the equator."""
        weather = self._locality.weather_years[0]
        return self._sources.cache.get(
            ("sun", weather, year),
            lambda: pv_kwh_per_kwp(weather, year, tilt=_TILT, azimuth=None),
        )


def _at_least_a_year(timeline: Timeline) -> Timeline:
    """Return a timeline long enough to hold the readings of any season."""
    return max(timeline, timeline.years(1), key=lambda one: one.intervals)
