"""What members' assets read: their options, their series and the weather."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from commonwatt.config.asset_checks import check_assets_for_the_law
from commonwatt.config.errors import InputError
from commonwatt.config.instance_options import instance_options
from commonwatt.config.participants import Participants
from commonwatt.config.plugins import ASSETS, ClassPlugin
from commonwatt.config.schema.asset import AssetTable, series_options
from commonwatt.config.schema.scenario import document_of
from commonwatt.config.schema.series import Column
from commonwatt.environment.arrays import Array
from commonwatt.environment.inputs.site import Locality
from commonwatt.environment.inputs.sources import Sources
from commonwatt.environment.timeline import Timeline


class AssetInputs(NamedTuple):
    """The options, series and weather of one member's asset."""

    member: str
    name: str
    table: AssetTable
    options: dict[str, Any]
    series: dict[str, Array]  # the options that have a value for every interval
    weather: list[dict[str, Array]]  # for each weather year; empty if it needs none
    share: float = 1.0  # of the asset that a part of the community owns

    @property
    def plugin(self) -> ClassPlugin:
        return ASSETS.plugins[self.name]

    def made(self) -> Any:
        """Return a new instance of its class. Its options are set before `__init__`."""
        cls: Any = self.plugin.function
        asset = cls.__new__(cls)
        at_start = {name: values[0] for name, values in self.series.items()}
        vars(asset).update(instance_options(self.plugin, self.options | at_start))
        asset.__init__()
        return asset


def asset_inputs(
    sources: Sources, locality: Locality, participants: Participants, timeline: Timeline
) -> Iterator[AssetInputs]:
    check_assets_for_the_law(sources.scenario)
    weather: list[dict[str, Array]] = []
    by_table: dict[int, AssetInputs] = {}  # the members of one entry share theirs
    for member in participants.members:
        for name, table in member.assets.items():
            if id(table) not in by_table:
                try:
                    own = _read(sources, member.name, name, table, timeline)
                except InputError as error:
                    raise error.at(None, f"{member.place}.{name}") from None
                if own.made().needs_weather:
                    weather = weather or _weather(locality, timeline)
                    own = own._replace(weather=weather)
                by_table[id(table)] = own
            yield by_table[id(table)]._replace(member=member.name)


def _read(
    sources: Sources, member: str, name: str, table: AssetTable, timeline: Timeline
) -> AssetInputs:
    options = table.checked_options(name, document_of(sources.scenario).folder)
    plugin, series = ASSETS.plugins[name], {}
    for key in series_options(plugin):
        stated = options.get(key, getattr(plugin.function, key, None))
        if isinstance(stated, Column):
            role = "generation" if key == "kwh" else None
            stated = sources.energy_kwh(stated, timeline, role=role)
        elif isinstance(stated, list) and len(stated) != timeline.intervals:
            raise InputError(
                f"has {len(stated):,} values, for {timeline.intervals:,} intervals",
                "Give one value for each interval, or one number for all.",
                place=key,
            )
        if stated is not None:
            series[key] = np.broadcast_to(np.array(stated, float), timeline.intervals)
    if table.output_kw and "kwh" in series:
        series["kwh"] = series["kwh"] * table.size_kw(name) / table.output_kw
    return AssetInputs(member, name, table, options, series, [])


def _weather(locality: Locality, timeline: Timeline) -> list[dict[str, Array]]:
    years = []
    for weather in locality.weather_years:
        edges_s, hours = weather.hours_over(timeline)
        by_hour = {"temp_air_c": weather.temp_air_c}
        # A synthetic year, or a file without wind, has one steady speed in its place.
        if np.ptp(weather.wind_m_s) > 0:
            by_hour["wind_m_s"] = weather.wind_m_s
        years.append(
            {n: timeline.average(edges_s, a[hours]) for n, a in by_hour.items()}
        )
    return years
