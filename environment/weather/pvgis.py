"""PVGIS typical years and hourly series, as CSV or JSON. All are in UTC."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from io import BytesIO, StringIO
from typing import Any

import pandas as pd

from commonwatt.config.errors import InputError
from commonwatt.environment.weather import rows
from commonwatt.environment.weather.assembly import assemble
from commonwatt.environment.weather.rows import Quantity, TextLine, number
from commonwatt.environment.weather.year import Weather

TIME_OFFSET = Quantity("the irradiance time offset", -1, 1, "hours")
NO_OFFSET_NOTE = (
    "The file states no irradiance time offset, so the sun is placed at each hour's "
    "start."
)
_SLOPE = Quantity("the slope", 0, 90, "degrees")
_AZIMUTH = Quantity("the azimuth", -180, 180, "degrees")

_AIR = {"temp_air": "T2m", "wind": "WS10m"}
_TYPICAL = {"ghi": "G(h)", "dni": "Gb(n)", "dhi": "Gd(h)"}
_COMPONENTS = {"poa_beam": "Gb(i)", "poa_sky": "Gd(i)", "poa_ground": "Gr(i)"}


@dataclass(frozen=True)
class _Download:
    """What the CSV and the JSON have in common."""

    syntax: str
    typical: bool
    settings: Mapping[str, Any]  # by name, in lower case
    tracking: bool
    hours: pd.DataFrame  # by stamp
    header: TextLine
    places: list[str]  # of each row

    def setting(self, name: str, quantity: Quantity) -> float:
        # The CSV has angles as in "35 deg. (optimum)".
        text = str(self.settings.get(name, "")).partition("deg")[0].strip()
        return number(text, quantity, "the header")


def read_pvgis_csv(text: str, every_year: bool) -> list[Weather]:
    from pvlib import iotools

    lines = rows.split_lines(text)
    header = rows.find_line(lines, r"time(\(UTC\))?,", "line of column titles")
    titles, *table = lines[header:]
    # The legend follows the last row.
    while table and not table[-1].text[0].isdigit():
        table.pop()
    typical = titles.cells[0].casefold() == "time(utc)"
    rows.check_titles(titles, ["time(UTC)"] if typical else ["time", "Int"])
    # pvlib goes by position, so it gets only PVGIS's own lines. A spreadsheet takes
    # the tab in "Elevation (m):<tab>459" for a separator.
    first = rows.find_line(lines, "Latitude", "latitude in its header")
    preamble = [
        ",".join(line.cells).replace(":,", ":")
        for line in lines[first:header]
        if re.search(r":|^(month|\d+),", line.text)
    ]

    def read(text: str) -> tuple[pd.DataFrame, dict[str, Any]]:
        if typical:
            # pvlib takes 8,760 rows. Those added here are dropped again.
            text += text[text.rindex("\n") :] * 8760
            return iotools.read_pvgis_tmy(BytesIO(text.encode()), "csv", False)
        return iotools.read_pvgis_hourly(StringIO(text), "csv", False)

    head = [*preamble, ",".join(titles.cells)]
    hours, meta = rows.parse(read, head, table, width=len(titles.cells))
    settings = {name.lower(): value for name, value in meta["inputs"].items()}
    tracking = any(re.search("(?i)axis|tracking", line.text) for line in lines[:header])
    places = [row.place for row in table[: len(hours)]]
    download = _Download("csv", typical, settings, tracking, hours, titles, places)
    return _years(download, every_year)


def read_pvgis_json(text: str, every_year: bool) -> list[Weather]:
    try:
        download = _from_json(json.loads(text))
    except json.JSONDecodeError as error:
        raise InputError(
            place=f"line {error.lineno}, column {error.colno}",
            problem="is not valid JSON, so the file is cut short or was edited",
            remedy=rows.FETCH_AGAIN,
        ) from None
    except (LookupError, TypeError, AttributeError, ValueError, RecursionError):
        raise InputError(
            "is JSON, but lacks PVGIS's inputs.location with outputs.hourly or "
            "outputs.tmy_hourly",
            'Download it from the "Hourly data" or "TMY" tool of PVGIS.',
        ) from None
    return _years(download, every_year)


def _from_json(document: Any) -> _Download:
    # pvlib's reader insists on PVGIS's legend, which `commonwatt weather` leaves out.
    inputs, outputs = document["inputs"], document["outputs"]
    mounting = inputs.get("mounting_system", {})
    settings = {name.replace("_", " "): v for name, v in inputs["location"].items()}
    for name in {"slope", "azimuth"} & set(mounting.get("fixed", {})):
        settings[name] = mounting["fixed"][name]["value"]
    typical = "hourly" not in outputs
    key, time = ("tmy_hourly", "time(UTC)") if typical else ("hourly", "time")
    hours = pd.DataFrame(outputs[key])
    hours.index = pd.to_datetime(hours[time], format="%Y%m%d:%H%M", errors="coerce")
    header = TextLine(f"outputs.{key}", ",".join(hours.columns))
    places = [f"outputs.{key}[{row}]" for row in range(len(hours))]
    tracking = bool(set(mounting) - {"fixed"})
    return _Download("json", typical, settings, tracking, hours, header, places)


def _years(download: _Download, every_year: bool) -> list[Weather]:
    typical, stamps = download.typical, download.hours.index
    if typical:
        titles, plane = _TYPICAL | _AIR, None
    else:
        light = _COMPONENTS if "Gb(i)" in download.hours else {"poa": "G(i)"}
        titles, plane = light | _AIR, _plane(download)
    rows.check_titles(download.header, titles.values())
    # A stamp's minute is when the satellite looked; the row stands for the whole hour.
    hours = download.hours.set_axis(stamps.floor("h"))
    years = rows.whole_years(hours, titles, download.places, every_year=every_year)

    sun_after_h = stamps[-1].minute / 60
    notes: tuple[str, ...] = ()
    if "irradiance time offset" in download.settings:
        sun_after_h += download.setting("irradiance time offset", TIME_OFFSET)
    elif typical and not sun_after_h:
        notes = (NO_OFFSET_NOTE,)
    assembled = partial(
        assemble,
        format=f"pvgis-{'tmy' if typical else 'hourly'}-{download.syntax}",
        latitude=download.setting("latitude", rows.LATITUDE),
        longitude=download.setting("longitude", rows.LONGITUDE),
        utc_offset_h=0.0,
        sun_after_h=sun_after_h,
        typical=typical,
        plane=plane,
        notes=notes,
    )
    return [assembled(hours) for hours in years]


def _plane(download: _Download) -> tuple[float, float]:
    # PVGIS writes a dash for an angle that moves.
    angles = [str(download.settings.get(name)).split() for name in ("slope", "azimuth")]
    if download.tracking or any("-" in words for words in angles):
        raise InputError(
            "is for a plane that tracks the sun, and only fixed planes are read",
            'Download it again with the mounting type "Fixed" and slope 0, or take a '
            "typical year, and give the array its mount.",
        )
    # Its azimuth counts from the south, in both hemispheres.
    slope = download.setting("slope", _SLOPE)
    return slope, (download.setting("azimuth", _AZIMUTH) + 180) % 360
