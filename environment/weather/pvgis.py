"""PVGIS typical years and hourly series, as CSV or JSON. All are in UTC."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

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
_STAMP = re.compile(r"(\d{4})(\d\d)(\d\d):(\d\d)(\d\d)")


@dataclass(frozen=True)
class _Download:
    """What the CSV and the JSON have in common."""

    syntax: str
    settings: Mapping[str, tuple[str, str]]  # by lower-case name: place and text
    tracking: bool
    header: TextLine
    lines: list[TextLine]

    def setting(self, name: str, quantity: Quantity) -> float:
        place, text = self.settings.get(name, ("the header", ""))
        return number(text, quantity, place)


def read_pvgis_csv(text: str, every_year: bool) -> list[Weather]:
    lines = rows.split_lines(text)
    header = rows.find_header(lines, "time", "time(UTC)")
    settings = {}
    for place, cells in lines[:header]:
        # As in "Slope: 35 deg. (optimum)" and "Elevation (m): 459".
        label, _, value = " ".join(cells).partition(":")
        name = label.partition("(")[0].strip().lower()
        settings[name] = place, value.partition("deg")[0].strip()
    # The legend follows the last row.
    end = len(lines)
    while end > header + 1 and not lines[end - 1].cells[0][:1].isdigit():
        end -= 1
    preamble = " ".join(cell for line in lines[:header] for cell in line.cells)
    tracking = bool(re.search("axis|tracking", preamble, re.IGNORECASE))
    table = lines[header + 1 : end]
    download = _Download("csv", settings, tracking, lines[header], table)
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
    inputs, outputs = document["inputs"], document["outputs"]
    settings = {
        name.replace("_", " "): (f"inputs.location.{name}", _text(value))
        for name, value in inputs["location"].items()
    }
    mounting = inputs.get("mounting_system", {})
    for name in {"slope", "azimuth"} & set(mounting.get("fixed", {})):
        place = f"inputs.mounting_system.fixed.{name}"
        settings[name] = place, str(mounting["fixed"][name]["value"])
    key, time = (
        ("hourly", "time") if "hourly" in outputs else ("tmy_hourly", "time(UTC)")
    )
    records = outputs[key]
    titles = [time, *(title for title in records[0] if title != time)]
    lines = [
        TextLine(
            f"outputs.{key}[{row}]", [_text(record.get(title)) for title in titles]
        )
        for row, record in enumerate(records)
    ]
    tracking = bool(set(mounting) - {"fixed"})
    return _Download(
        "json", settings, tracking, TextLine(f"outputs.{key}", titles), lines
    )


def _text(value: object) -> str:
    return "" if value is None else str(value)


def _years(download: _Download, every_year: bool) -> list[Weather]:
    typical = download.header.cells[0].casefold() == "time(utc)"
    if typical:
        titles, plane = _TYPICAL, None
    else:
        in_parts = "gb(i)" in map(str.casefold, download.header.cells)
        titles, plane = _COMPONENTS if in_parts else {"poa": "G(i)"}, _plane(download)
    positions = rows.find_columns(download.header, titles | _AIR)
    years = rows.read_hours(
        download.lines, _start, positions, download.header, every_year=every_year
    )

    # A stamp's minute is when the satellite looked; the row stands for the whole hour.
    sun_after_h = int(download.lines[-1].cells[0][-2:]) / 60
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
    angles = [download.settings.get(name, ("", ""))[1] for name in ("slope", "azimuth")]
    if download.tracking or "-" in angles:
        raise InputError(
            "is for a plane that tracks the sun, and only fixed planes are read",
            'Download it again with the mounting type "Fixed" and slope 0, or take a '
            "typical year, and give the array its mount.",
        )
    # Its azimuth counts from the south, in both hemispheres.
    slope = download.setting("slope", _SLOPE)
    return slope, (download.setting("azimuth", _AZIMUTH) + 180) % 360


def _start(cells: list[str]) -> datetime:
    if not (stamp := _STAMP.fullmatch(cells[0])):
        raise ValueError("not a PVGIS stamp")
    year, month, day, hour, _ = map(int, stamp.groups())
    return datetime(year, month, day, hour)
