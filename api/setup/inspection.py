"""The command `commonwatt inspect`, which says how a data file is read."""

import re
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.readers.choice import (
    Entry,
    by_name,
    undecided,
    usual_entries,
)
from commonwatt.environment.readers.file import SeriesFile
from commonwatt.environment.readers.gaps import find_gaps_s, span, summary
from commonwatt.environment.readers.layout import Flow
from commonwatt.environment.readers.series import Series
from commonwatt.environment.readers.stamps import DateOrder
from commonwatt.environment.readers.table import DecimalMark
from commonwatt.environment.readers.time_columns import Side
from commonwatt.environment.readers.units import currency_in
from commonwatt.environment.weather.files import is_typical_year, read_weather
from commonwatt.environment.weather.year import Sky

Inspection = dict[str, Any]


def inspect_file(
    path: Path | tuple[Path, ...],
    *,
    zone: str | None,
    column: str | None = None,
    unit: str | None = None,
    stamp: Side | None = None,
    dates: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    cumulative: bool | None = None,
    positive: Flow | None = None,
    format_file: Path | None = None,
) -> Inspection:
    """Return what a file or a folder holds, with no gap filled.

    The keyword arguments mean the same as a scenario's keys of the same names.
    """
    if isinstance(path, Path) and path.is_file() and is_typical_year(path):
        return _typical_year(path)
    file = SeriesFile(
        path,
        zone=zone,
        stamp=stamp,
        dates=dates,
        decimal=decimal,
        sheet=sheet,
        cumulative=cumulative,
        positive=positive,
        format_file=format_file,
    )
    try:
        entries, warnings = _listed(file, column, unit)
    except InputError as error:
        raise error.at(file.path) from None
    roles = {entry: _role(entry, unit, alone=len(entries) == 1) for entry in entries}
    kind = "price" if set(roles.values()) == {"price"} else "meter"
    if file.format.startswith("pvgis"):
        kind, warnings = "weather", []
        roles |= {
            entry: _irradiance(file, warnings)
            for entry in file.entries
            if not entry.role
        }

    found = {
        e: file.series(e, unit, prices=role == "price") for e, role in roles.items()
    }
    ends_s = np.array([series.edges_s[[0, -1]] for series in found.values()])
    whole_s = np.array([ends_s.min(), ends_s.max()])
    step_s = min(series.step_s for series in found.values())
    described = []
    for entry, series in found.items():
        series = series.cut(whole_s)
        series.check()
        if not entry.role and kind == "meter" and series.is_solar(file.clock):
            roles[entry] = "generation"
            warnings.append(f'"{entry.name}" is 0 every night, so it is no load.')
        described.append(_figures(entry, roles[entry], unit, series, step_s))
        if len(gaps_s := find_gaps_s(series)):
            lengths_s = np.diff(gaps_s).ravel()
            warnings.append(
                f'"{entry.name}" has {summary(len(gaps_s), lengths_s.sum())}. '
                f"The longest is {span(gaps_s[lengths_s.argmax()], file.clock)}."
            )
    return {
        "kind": kind,
        "format": file.format,
        "step_minutes": step_s // 60 if step_s % 60 == 0 else step_s / 60,
        "start": datetime.fromtimestamp(int(whole_s[0]), file.clock).isoformat(),
        "intervals": round(np.ptp(whole_s) / step_s),
        "warnings": [n.removeprefix(f"{file.path}: ") for n in file.notes] + warnings,
        "series": described,
    }


def _listed(
    file: SeriesFile, column: str | None, unit: str | None
) -> tuple[list[Entry], list[str]]:
    """Return the series to describe, and a warning that names the others."""
    if column is not None:
        return [by_name(file.entries, column)], []
    if (unit and len(file.entries) == 1) or (
        file.format.startswith("pvgis") and not file.roles
    ):
        return file.entries, []
    usual = usual_entries(file.entries)
    if any(entry.channel.is_unclear for entry in usual):
        raise undecided(usual)
    others = ", ".join(f'"{e.name}"' for e in file.entries if e not in usual)
    note = f"read only if the key column names them: {others}."
    return usual, [note] if others else []


def _role(entry: Entry, unit: str | None, *, alone: bool) -> str:
    if unit and re.search(r"(?i)(/|per) ?[km]wh$", unit):
        return "price"
    # One unnamed column is a meter's. Several are named as homes.
    return entry.role or ("import" if alone else "load")


def _irradiance(file: SeriesFile, warnings: list[str]) -> str:
    """Return "ghi" if a PVGIS series is for the horizontal, or else "poa"."""
    try:
        weather = read_weather(file.paths[0])
    except InputError as error:
        warnings.append(f"cannot serve as the site's weather: it {error.problem}.")
        return "poa"
    warnings += weather.notes
    return "poa" if weather.plane else "ghi"


def _figures(
    entry: Entry, role: str, stated: str | None, series: Series, step_s: int
) -> dict[str, Any]:
    known = ~np.isnan(series.levels)
    lengths_s = np.diff(series.edges_s)
    unit, per_s = "kWh/m2" if role in ("ghi", "poa") else "kWh", 3600
    if role == "price":
        currency = currency_in(f"{stated} {entry.name} {entry.channel.unit}")
        unit, per_s = f"{currency}/kWh" if currency else "per kWh", step_s
    total = float((series.levels * (lengths_s / per_s))[known].sum())
    steps = float(lengths_s[known].sum() / step_s)
    return {
        "name": entry.name,
        "role": role,
        "unit": unit,
        "total": total,
        "mean": total / steps if steps else None,
        "missing": round(lengths_s[~known].sum() / step_s),
    }


def _typical_year(path: Path) -> Inspection:
    weather = read_weather(path)
    assert isinstance(weather.irradiance, Sky), "only hourly series are on a plane"
    ghi_kwh_m2 = weather.irradiance.ghi_w_m2 / 1000
    year = 2001 if len(ghi_kwh_m2) == 8760 else 2000
    clock = timezone(timedelta(hours=weather.utc_offset_h))
    note = f"a year of weather is laid on any calendar, so {year} is only a label."
    ghi = {"name": "GHI", "role": "ghi", "unit": "kWh/m2"}
    figures = {"total": float(ghi_kwh_m2.sum()), "mean": float(ghi_kwh_m2.mean())}
    return {
        "kind": "weather",
        "format": weather.format,
        "step_minutes": 60,
        "start": datetime(year, 1, 1, tzinfo=clock).isoformat(),
        "intervals": len(ghi_kwh_m2),
        "warnings": [*weather.notes, note],
        "series": [ghi | figures | {"missing": 0}],
    }


def describe(inspection: Inspection) -> str:
    """Return an inspection as plain text for the terminal."""
    rows: list[tuple[str, ...]] = [
        ("series", "role", "unit", "total", "mean", "missing")
    ]
    for series in inspection["series"]:
        # Prices have no total that means anything.
        total = "" if series["role"] == "price" else f"{series['total']:,.3f}"
        mean = "" if series["mean"] is None else f"{series['mean']:.5g}"
        named = (series[key] for key in ("name", "role", "unit"))
        rows.append((*named, total, mean, f"{series['missing']:,}"))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        f"A {inspection['kind']} file, read as {inspection['format']}: "
        f"{inspection['intervals']:,} intervals of {inspection['step_minutes']:g} "
        f"minutes from {inspection['start']}",
        "",
        *("  ".join(map("{:{}{}}".format, row, "<<<>>>", widths)) for row in rows),
        *([""] if inspection["warnings"] else []),
        *(f"Note: {warning}" for warning in inspection["warnings"]),
    ]
    # A file's own text must not send control characters to the terminal.
    return "\n".join("".join(filter(str.isprintable, line)) for line in lines)
