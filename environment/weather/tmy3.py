"""NREL's typical meteorological years, third edition."""

from functools import partial
from io import StringIO

import pandas as pd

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


def read_tmy3(text: str, every_year: bool) -> list[Weather]:
    """Read a TMY3 file. Hours 01:00 to 24:00 end at their stamp, in standard time."""
    from pvlib import iotools

    lines = rows.split_lines(text)
    header = rows.find_line(lines, r"Date \(MM/DD/YYYY\)", "line of column titles")
    if header == 0:
        raise InputError("has no station line above its columns", rows.FETCH_AGAIN)
    station, titles, *table = lines[header - 1 :]
    rows.check_titles(titles, _TITLES.values())
    hours, site = rows.parse(
        lambda text: iotools.read_tmy3(StringIO(text), map_variables=False),
        # pvlib would take a comma in the station's name for the end of a cell.
        [",".join(["0", *station.cells[-6:]]), ",".join(titles.cells)],
        table,
        width=len(titles.cells),
    )
    assembled = partial(
        assemble,
        latitude=number(site["latitude"], rows.LATITUDE, station.place),
        longitude=number(site["longitude"], rows.LONGITUDE, station.place),
        utc_offset_h=number(site["TZ"], rows.UTC_OFFSET, station.place),
        format="tmy3",
        sun_after_h=0.5,
        typical=True,
    )
    # In a leap year, pvlib moves the end of 28 February to 1 March.
    starts = hours.index - rows.HOUR
    is_moved = (starts.month == 2) & (starts.day == 29)
    hours.index = starts - pd.to_timedelta(is_moved.astype(int), unit="D")
    places = [row.place for row in table]
    years = rows.whole_years(hours, _TITLES, places, every_year=every_year)
    return [assembled(year) for year in years]
