"""EnergyPlus weather files."""

from datetime import datetime
from functools import partial

from commonwatt.config.errors import InputError
from commonwatt.environment.weather import rows
from commonwatt.environment.weather.assembly import assemble
from commonwatt.environment.weather.pvgis import NO_OFFSET_NOTE, TIME_OFFSET
from commonwatt.environment.weather.rows import TextLine, number
from commonwatt.environment.weather.year import Weather

_POSITIONS = {"temp_air": 6, "ghi": 13, "dni": 14, "dhi": 15, "wind": 21}
_REAL_YEARS = range(1800, 2201)


def read_epw(text: str, every_year: bool) -> list[Weather]:
    """Hours 1 to 24 end at their stamp, in standard time at the header's offset."""
    lines = rows.split_lines(text)
    keys = [line.cells[0].upper() for line in lines]
    for key in ("LOCATION", "DATA PERIODS"):
        if key not in keys:
            raise InputError(f"has no {key} line in its header", rows.FETCH_AGAIN)
    place, location = lines[keys.index("LOCATION")]
    # Counted from the end, because the names before them may hold commas.
    *_, latitude, longitude, zone, _ = [""] * 4 + rows.trimmed(location, keep=10)
    first_row = keys.index("DATA PERIODS") + 1

    utc_offset_h, sun_after_h = number(zone, rows.UTC_OFFSET, place), 0.5
    notes: tuple[str, ...] = ()
    if "ECMWF/ERA" in location:
        utc_offset_h = 0.0
        sun_after_h, notes = _pvgis_timing(lines[:first_row])
    assembled = partial(
        assemble,
        latitude=number(latitude, rows.LATITUDE, place),
        longitude=number(longitude, rows.LONGITUDE, place),
        format="epw",
        utc_offset_h=utc_offset_h,
        sun_after_h=sun_after_h,
        notes=notes,
    )
    table = lines[first_row:]
    years = rows.read_hours(table, _start, _POSITIONS, every_year=every_year)
    typical = int(table[0].cells[0]) not in _REAL_YEARS
    return [assembled(hours, typical=typical) for hours in years]


def _start(cells: list[str]) -> datetime:
    year, month, day, hour = map(int, cells[:4])
    # Generated years carry labels such as 1 or 9999, and any leap year will do for the
    # sun's position.
    return datetime(year if year in _REAL_YEARS else 2000, month, day, hour - 1)


def _pvgis_timing(header: list[TextLine]) -> tuple[float, tuple[str, ...]]:
    note = "This EPW comes from PVGIS, so its hours are read as UTC, whatever its zone."
    for place, cells in header:
        label, _, offset = "".join(cells[1:]).partition(":")
        if label.startswith("Irradiance Time Offset"):
            # Here it counts from the hour's end.
            return 1 + number(offset, TIME_OFFSET, place), (note,)
    return 0.0, (note, NO_OFFSET_NOTE)
