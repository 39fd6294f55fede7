"""EnergyPlus weather files."""

from functools import partial
from io import StringIO

from commonwatt.environment.weather import rows
from commonwatt.environment.weather.assembly import assemble
from commonwatt.environment.weather.pvgis import NO_OFFSET_NOTE, TIME_OFFSET
from commonwatt.environment.weather.rows import TextLine, number
from commonwatt.environment.weather.year import Weather

_TITLES = {name: name for name in ("temp_air", "ghi", "dni", "dhi")} | {
    "wind": "wind_speed"
}
_REAL_YEARS = {str(year) for year in range(1800, 2201)}
_MOST_CELLS = 35


def read_epw(text: str, every_year: bool) -> list[Weather]:
    """Read an EPW file. Hours 1 to 24 end at their stamp, in the header's standard
    time.
    """
    from pvlib import iotools

    lines = rows.split_lines(text)
    location = lines[rows.find_line(lines, "LOCATION", "LOCATION line")]
    first_row = rows.find_line(lines, "DATA PERIODS", "DATA PERIODS line") + 1
    table = lines[first_row:]
    # Generated years carry labels such as 1 or 9999, and any leap year will do for the
    # sun's position.
    typical = any(row.cells[0] not in _REAL_YEARS for row in table[:1])
    # pvlib takes ten cells from the first line, where a name may hold commas, and it
    # skips the next seven lines.
    header = [",".join(location.cells[-10:]), *["skipped"] * 7]
    hours, site = rows.parse(
        lambda text: iotools.read_epw(StringIO(text), 2000 if typical else None),
        header,
        table,
        width=min(rows.usual_width(table), _MOST_CELLS),
    )

    utc_offset_h, sun_after_h = number(site["TZ"], rows.UTC_OFFSET, location.place), 0.5
    notes: tuple[str, ...] = ()
    if site["data_type"] == "ECMWF/ERA":
        utc_offset_h = 0.0
        sun_after_h, notes = _pvgis_timing(lines[:first_row])
    assembled = partial(
        assemble,
        latitude=number(site["latitude"], rows.LATITUDE, location.place),
        longitude=number(site["longitude"], rows.LONGITUDE, location.place),
        format="epw",
        utc_offset_h=utc_offset_h,
        sun_after_h=sun_after_h,
        typical=typical,
        notes=notes,
    )
    places = [row.place for row in table]
    years = rows.whole_years(hours, _TITLES, places, every_year=every_year)
    return [assembled(year) for year in years]


def _pvgis_timing(header: list[TextLine]) -> tuple[float, tuple[str, ...]]:
    note = "This EPW comes from PVGIS, so its hours are read as UTC, whatever its zone."
    for place, text in header:
        label, _, offset = text.partition(":")
        if "Irradiance Time Offset" in label:
            # Here it counts from the hour's end.
            return 1 + number(offset.strip(" ,"), TIME_OFFSET, place), (note,)
    return 0.0, (note, NO_OFFSET_NOTE)
