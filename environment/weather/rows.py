"""The rows of a weather file, as pvlib reads them, checked and cut into whole years.

pvlib passes gaps and missing-value codes on as weather, and its errors name no line.
This module refuses the former and finds the line for the latter.
"""

import math
import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import mode
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from commonwatt.config.errors import InputError
from commonwatt.config.text import find_separator
from commonwatt.environment.arrays import Array

FETCH_AGAIN = "Download the file again, and use it as it comes."
HOUR = pd.Timedelta(hours=1)

# One of pvlib's readers: it takes text, and returns a table and the header's values.
Reader = Callable[[str], tuple[pd.DataFrame, dict[str, Any]]]


class TextLine(NamedTuple):
    place: str
    text: str

    @property
    def cells(self) -> list[str]:
        """Return the cells, without the empty ones that a spreadsheet adds last."""
        return self.text.rstrip(",").split(",")


class Quantity(NamedTuple):
    """The valid range of a value. Every format's missing-value codes lie outside it."""

    name: str
    lowest: float
    highest: float
    unit: str


LATITUDE = Quantity("the latitude", -90, 90, "degrees")
LONGITUDE = Quantity("the longitude", -180, 180, "degrees")
UTC_OFFSET = Quantity("the time zone", -12, 14, "hours")

# Sensors and interpolation leave irradiance and wind a little below zero.
QUANTITIES = {
    "ghi": Quantity("global irradiance", -20, 1600, "W/m2"),
    "dni": Quantity("direct irradiance", -20, 1600, "W/m2"),
    "dhi": Quantity("diffuse irradiance", -20, 1600, "W/m2"),
    "poa": Quantity("irradiance on the plane", -20, 1600, "W/m2"),
    "poa_beam": Quantity("direct irradiance on the plane", -20, 1600, "W/m2"),
    "poa_sky": Quantity("diffuse irradiance on the plane", -20, 1600, "W/m2"),
    "poa_ground": Quantity("reflected irradiance on the plane", -20, 1600, "W/m2"),
    "temp_air": Quantity("air temperature", -90, 70, "degrees Celsius"),
    "wind": Quantity("wind speed", -2, 75, "m/s"),
}


@dataclass(frozen=True, eq=False)
class Hours:
    """One calendar year of a file, with columns named as in `QUANTITIES`."""

    starts: pd.DatetimeIndex  # on the file's clock; a typical year mixes years
    columns: dict[str, Array]
    notes: tuple[str, ...]

    @property
    def year(self) -> int | None:
        """The year of all the rows, or None if they are from several years."""
        first, *others = self.starts.year.unique().tolist()
        return None if others else first


def split_lines(text: str) -> list[TextLine]:
    """Return the lines that are not blank, without what a spreadsheet adds to them.

    That is quotes, padding, and perhaps another separator with decimal commas.
    """
    separator = find_separator(text.split("\n", 100)[:100]) or ","
    if separator != ",":
        text = text.replace(",", ".").replace(separator, ",")
    return [
        TextLine(f"line {count}", ",".join(map(str.strip, line.split(","))))
        for count, line in enumerate(text.replace('"', "").split("\n"), start=1)
        if line.strip(", \t")
    ]


def find_line(lines: Sequence[TextLine], start: str, meaning: str) -> int:
    """Return the index of the first line that the pattern `start` matches."""
    for index, line in enumerate(lines):
        if re.match(start, line.text, re.IGNORECASE):
            return index
    remedy = f"It is not an hourly series, or it was edited. {FETCH_AGAIN}"
    raise InputError(f"has no {meaning}", remedy)


def check_titles(header: TextLine, titles: Iterable[str]) -> None:
    """Refuse a line of column titles unless it has each of `titles` once."""
    for title in titles:
        if (count := header.cells.count(title)) != 1:
            problem = f'has {"more than one" if count else "no"} column "{title}"'
            raise InputError(problem, FETCH_AGAIN, place=header.place)


def parse(
    read: Reader, header: Sequence[str], rows: Sequence[TextLine], *, width: int
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return what `read` makes of the `header` lines and `rows` of `width` cells."""
    if not rows:
        raise InputError("has no hourly rows", FETCH_AGAIN)
    texts = [_cut_to(row, width) for row in rows]

    def read_up_to(last: int) -> tuple[pd.DataFrame, dict[str, Any]] | Exception:
        try:
            return read("\n".join([*header, *texts[: last + 1]]))
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            return error

    whole = read_up_to(len(rows))
    if not isinstance(whole, Exception):
        return whole[0].iloc[: len(rows)], whole[1]
    bad = bisect_left(
        range(len(rows)), True, key=lambda n: isinstance(read_up_to(n), Exception)
    )
    if bad == 0:
        said = str(read_up_to(0)).partition("\n")[0][:120]
        place = f"the header or {rows[0].place}"
        raise InputError(f"cannot be read ({said})", FETCH_AGAIN, place=place)
    problem = f'has a date or a number that cannot be read: "{rows[bad].text[:60]}"'
    raise InputError(problem, FETCH_AGAIN, place=rows[bad].place)


def _cut_to(row: TextLine, width: int) -> str:
    # One cell more or fewer would move every later value into the wrong column.
    cells = row.text.split(",")
    if len(cells) < width or any(cells[width:]):
        problem = f"should have {width} values, but has {len(cells)}"
        remedy = f"The file is cut short or was edited. {FETCH_AGAIN}"
        raise InputError(problem, remedy, place=row.place)
    return ",".join(cells[:width])


def usual_width(rows: Sequence[TextLine]) -> int:
    """Return the number of cells that most of `rows` have."""
    return mode([row.text.count(",") + 1 for row in rows] or [0])


def number(value: object, quantity: Quantity, place: str) -> float:
    """Return `value` as a number, or refuse it if `quantity` cannot be that."""
    figure = pd.to_numeric(value, errors="coerce")
    if pd.api.types.is_number(figure) and quantity.lowest <= figure <= quantity.highest:
        return float(figure)
    text = f"{value:g}" if isinstance(value, float) else str(value)
    is_blank = value in (None, "") or (isinstance(value, float) and math.isnan(value))
    found = "nothing" if is_blank else f'"{text[:40]}"'
    raise InputError(
        place=place,
        problem=f"has {found} for {quantity.name}, which must be a number from "
        f"{quantity.lowest:g} to {quantity.highest:g} {quantity.unit}",
        remedy="Put the true value or an estimate there, or use another file.",
    )


def whole_years(
    table: pd.DataFrame,
    titles: Mapping[str, str],
    places: Sequence[str],
    *,
    every_year: bool,
) -> list[Hours]:
    """Return every whole year of `table`, or only the last.

    The table's index is the start of each hour. `titles` gives its column for each
    name in `QUANTITIES`, and `places` says where in the file each row stands.
    """
    starts = table.index.tz_localize(None)
    _check_order(starts, places)
    years = _year_slices(starts)[0 if every_year else -1 :]
    notes = []
    if years[-1].stop - years[0].start < len(starts):
        last = f"last whole year, {starts[years[-1].start].year}, is"
        notes.append(
            f"The file runs from {_day(starts[0])} {starts[0].year} to "
            f"{_day(starts[-1])} {starts[-1].year}; only its "
            f"{'whole years are' if every_year else last} used."
        )
    return [_year(table.iloc[year], titles, places[year], [*notes]) for year in years]


def _year(
    table: pd.DataFrame,
    titles: Mapping[str, str],
    places: Sequence[str],
    notes: list[str],
) -> Hours:
    columns = {}
    for name, title in titles.items():
        quantity = QUANTITIES[name]
        figures = pd.to_numeric(table[title], errors="coerce")
        is_wrong = ~figures.between(quantity.lowest, quantity.highest)
        for row in np.flatnonzero(is_wrong).tolist():
            number(table[title].iloc[row], quantity, places[row])
        values = np.array(figures, dtype=float)
        if name != "temp_air" and (below := np.count_nonzero(values < 0)):
            notes.append(f"Negative {quantity.name} is read as 0 ({below} h).")
            values = np.maximum(values, 0.0)
        columns[name] = values
    return Hours(table.index.tz_localize(None), columns, tuple(notes))


def _check_order(starts: pd.DatetimeIndex, places: Sequence[str]) -> None:
    if starts.hasnans:
        problem = "has no date and hour in this format's form"
        raise InputError(
            problem, FETCH_AGAIN, place=places[int(starts.isna().argmax())]
        )
    # Typical years take each month from another year, and leave 29 February out.
    before, after = _in_year(starts[:-1]), _in_year(starts[1:])
    follows = after == _in_year(starts[:-1] + HOUR)
    follows |= (before == 2_28_23) & np.isin(after, (2_29_00, 3_01_00))
    if not follows.all():
        row = int(follows.argmin()) + 1
        previous, start = starts[row - 1], starts[row]
        raise InputError(
            place=places[row],
            problem=f"is the hour from {_day(start)} {start:%H:%M}, but the row "
            f"before is the hour from {_day(previous)} {previous:%H:%M}",
            remedy="Give one row for every hour, in order from January to "
            "December, with no summer time.",
        )


def _year_slices(starts: pd.DatetimeIndex) -> list[slice]:
    firsts = np.flatnonzero(_in_year(starts) == 1_01_00)
    lasts = np.flatnonzero(_in_year(starts) == 12_31_23)
    years = [slice(a, lasts[lasts > a][0] + 1) for a in firsts if (lasts > a).any()]
    if not years:
        raise InputError(
            f"holds no whole calendar year: its {len(starts):,} hours run from "
            f"{_day(starts[0])} to {_day(starts[-1])}",
            "Give a file with every hour from 1 January to 31 December.",
        )
    return years


def _in_year(times: pd.DatetimeIndex) -> Array:
    """Return each time without its year, as a number with the digits MMDDHH."""
    hours = times.hour + times.minute / 60
    return np.asarray(10_000 * times.month + 100 * times.day + hours)


def _day(start: pd.Timestamp) -> str:
    return f"{start.day} {start:%B}"
