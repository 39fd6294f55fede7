"""Green Button: an Atom feed whose blocks of readings link to their reading type."""

from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np
import pyarrow as pa

from commonwatt.config.errors import InputError
from commonwatt.environment.readers.layout import Layout, Role, ValueColumn
from commonwatt.environment.readers.sheet import Sheet
from commonwatt.environment.readers.table import joined, matches
from commonwatt.environment.readers.time_columns import time_in

_UNITS = {"72": "Wh", "38": "W"}
_FLOWS = {"1": "import", "19": "export", "4": "net"}
_ELECTRICITY = ("0", "1", "2")  # not stated, secondary metered, primary metered
_NO_OFFSET = (
    "its tzOffset is 0. Some utilities then write local time as if it were UTC: "
    "check that the evening peak falls in the evening."
)


def _text(element: Element, path: str, otherwise: str = "") -> str:
    return element.findtext(path, "").strip() or otherwise


def _links(entry: Element, relation: str) -> list[str]:
    links = entry.iterfind(f"link[@rel='{relation}']")
    return [link.get("href", "").strip().rstrip("/") for link in links]


def green_button_records(feed: Element) -> list[dict[str, str]]:
    """Return a record for each reading of electricity, without summaries or costs."""
    entries = list(feed.iter("entry"))
    offset = _text(feed, ".//LocalTimeParameters/tzOffset")
    records = []
    for entry in entries:
        readings = list(entry.iter("IntervalReading"))
        if not readings:
            continue
        kind, meter = _reading_type(entry, entries)
        unit = _UNITS.get(_text(kind, "uom"))
        flow = _FLOWS.get(_text(kind, "flowDirection", "1").replace("0", "1"))
        if not unit or not flow or _text(kind, "commodity", "0") not in _ELECTRICITY:
            continue
        power = _text(kind, "powerOfTenMultiplier", "0")
        for reading in readings:
            value = _text(reading, "value")
            record = {
                "IntervalReading": _text(reading, "timePeriod/start"),
                "duration": _text(
                    reading, "timePeriod/duration", _text(kind, "intervalLength")
                ),
                "value": value and f"{value}e{power}",
                "unit": unit,
                "flow": flow,
                "meter": meter,
                "tzOffset": offset,
            }
            records.append(record)
    return _without_net(records)


def _reading_type(block: Element, entries: list[Element]) -> tuple[Element, str]:
    """Return a block's reading type, and the usage point that it belongs to."""
    types = [e for e in entries if e.find("content/ReadingType") is not None]
    own = _links(block, "up") + _links(block, "self")
    meter = (
        own[0].partition("/MeterReading")[0]
        if own and "/MeterReading" in own[0]
        else ""
    )
    for entry in entries if len(types) > 1 else []:
        if entry.find("content/MeterReading") is not None:
            related = _links(entry, "related")
            parents = related + _links(entry, "self")
            if any(f"{link}/".startswith(f"{p}/") for link in own for p in parents):
                types = [t for t in types if set(_links(t, "self")) & set(related)]
                break
    if len(types) != 1:
        raise InputError(
            "has a block of readings that links to no ReadingType, so its unit and "
            "direction are unknown",
            "Download it again, and use it as it comes.",
        )
    return next(types[0].iter("ReadingType")), meter.rpartition("/")[2]


def _without_net(records: list[dict[str, str]]) -> list[dict[str, str]]:
    """Split net readings by their sign, unless the feed has both directions."""
    directed = [record for record in records if record["flow"] != "net"]
    flows = {record["flow"] for record in directed}
    for record in records:
        for flow in ("import", "export") if record["flow"] == "net" else ():
            if flow not in flows:
                value = record["value"]
                its = value.startswith("-") == (flow == "export") or not value
                directed.append(
                    record | {"flow": flow, "value": value.lstrip("-") if its else "0"}
                )
    return directed


def green_button(sheet: Sheet) -> list[Layout]:
    if not (table := sheet.find("intervalreading", "duration", "flow", "meter")):
        return []
    durations = table.cells("duration")
    for row in np.flatnonzero(~matches(durations, r"[1-9]\d{0,8}"))[:1]:
        raise table.cell_error(
            row, 1, "which is not a number of seconds", "Download it again."
        )
    several = len(table.cells("meter").unique()) > 1
    notes = (_NO_OFFSET,) if matches(table.cells("tzoffset"), "0").any() else ()
    layouts = []
    for part in table.split_by(
        joined(*map(table.cells, ("meter", "flow", "unit")))
    ).values():
        _, _, _, unit, flow, meter, _ = part.row(0)
        role: Role = "export" if flow == "export" else "import"
        name = f"{meter} {role}" if several else role
        lengths_s = part.cells("duration").cast(pa.int64()).to_numpy()
        time = replace(time_in(part, 0), side="start", lengths_s=lengths_s)
        found = [ValueColumn(name, 2, role, unit, name)]
        layouts.append(Layout("green-button", part, time, found, notes=notes))
    return layouts
