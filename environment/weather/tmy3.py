"""NREL's typical meteorological years, third edition."""

import re
from datetime import datetime
from functools import partial

from commonwatt.config.errors import InputError
from commonwatt.environment.weather import rows
from commonwatt.environment.weather.assembly import assemble
from commonwatt.environment.weather.rows import number
from commonwatt.environment.weather.year import Weather

_TITLES = {
    "ghi": "GHI (W/m^2)",
    "dni": "DNI (W/m^2)",
    "dhi": "DHI (W/m^2)",
    "temp_air": "Dry-bulb (C)",
    "wind": "Wspd (m/s)",
}
_STAMP = re.compile(r"(\d\d?)/(\d\d?)/(\d{4}) (\d\d?):00(?::00)?")


def read_tmy3(text: str, every_year: bool) -> list[Weather]:
    """Hours 01:00 to 24:00 end at their stamp, in the station's standard time."""
    lines = rows.split_lines(text)
    header = rows.find_header(lines, "Date (MM/DD/YYYY)")
    if header == 0:
        raise InputError("has no station line above its columns", rows.FETCH_AGAIN)
    place, station = lines[header - 1]
    *_, zone, latitude, longitude, _ = [""] * 4 + rows.trimmed(station, keep=7)
    positions = rows.find_columns(lines[header], _TITLES)
    assembled = partial(
        assemble,
        latitude=number(latitude, rows.LATITUDE, place),
        longitude=number(longitude, rows.LONGITUDE, place),
        utc_offset_h=number(zone, rows.UTC_OFFSET, place),
        format="tmy3",
        sun_after_h=0.5,
        typical=True,
    )
    years = rows.read_hours(
        lines[header + 1 :], _start, positions, lines[header], every_year=every_year
    )
    return [assembled(hours) for hours in years]


def _start(cells: list[str]) -> datetime:
    if not (stamp := _STAMP.fullmatch(f"{cells[0]} {cells[1]}")):
        raise ValueError("not a TMY3 stamp")
    month, day, year, hour = map(int, stamp.groups())
    return datetime(year, month, day) + (hour - 1) * rows.HOUR
