"""The rows of a weather file: checked text in, a whole year of numbers out.

pvlib's readers are not used, because they cannot say which line is wrong, and they pass
gaps and missing-value codes on as weather. The tests compare our figures with theirs.
"""

import csv
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import mode
from typing import NamedTuple

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Array

FETCH_AGAIN = "Download the file again, and use it as it comes."
HOUR = timedelta(hours=1)


class TextLine(NamedTuple):
    place: str
    cells: list[str]


class Quantity(NamedTuple):
    """What a figure can be. Every format's missing-value codes lie outside it."""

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

    starts: list[datetime]  # on the file's clock; a typical year mixes years
    columns: dict[str, Array]
    notes: tuple[str, ...]

    @property
    def year(self) -> int | None:
        """The year that every row bears, if they bear one."""
        first, *others = {start.year for start in self.starts}
        return None if others else first


def split_lines(text: str) -> list[TextLine]:
    """The cells of every line that is not blank."""
    lines = text.split("\n")
    # A spreadsheet may part cells with another mark, and then write decimal commas.
    middle = lines[len(lines) // 2]
    delimiter = next((mark for mark in ";\t" if middle.count(mark) > 2), ",")
    split = []
    for count, line in enumerate(lines, start=1):
        plain = line if delimiter == "," else line.replace(",", ".")
        cells = [cell.strip() for cell in _cells(plain, delimiter)]
        if any(cells):
            split.append(TextLine(f"line {count}", cells))
    return split


def _cells(line: str, delimiter: str) -> list[str]:
    # Line by line, so that a stray quote in a comment cannot swallow the rows below.
    if '"' in line and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def number(text: str, quantity: Quantity, place: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if quantity.lowest <= value <= quantity.highest:
        return value
    found = f'"{text[:40]}"' if text else "nothing"
    raise InputError(
        place=place,
        problem=f"has {found} for {quantity.name}, which must be a number from "
        f"{quantity.lowest:g} to {quantity.highest:g} {quantity.unit}",
        remedy="Put the true value or an estimate there, or use another file.",
    )


def trimmed(cells: list[str], *, keep: int = 0) -> list[str]:
    """`cells` without the empty ones that a spreadsheet adds after the first `keep`."""
    filled = max((count for count, cell in enumerate(cells, 1) if cell), default=0)
    return cells[: max(filled, keep)]


def find_header(lines: list[TextLine], *first_titles: str) -> int:
    """The index of the line of column titles, which begins with one of those given."""
    wanted = {title.casefold() for title in first_titles}
    for index, line in enumerate(lines):
        if line.cells[0].casefold() in wanted:
            return index
    raise InputError(
        f'has no line of column titles that begins with "{first_titles[0]}"',
        f"It is not an hourly series, or it was edited. {FETCH_AGAIN}",
    )


def find_columns(header: TextLine, titles: Mapping[str, str]) -> dict[str, int]:
    """The position in `header` of each quantity's title."""
    folded = [cell.casefold() for cell in header.cells]
    for title in titles.values():
        if (count := folded.count(title.casefold())) != 1:
            problem = f'has {"more than one" if count else "no"} column "{title}"'
            raise InputError(problem, FETCH_AGAIN, place=header.place)
    return {name: folded.index(title.casefold()) for name, title in titles.items()}


def read_hours(
    lines: list[TextLine],
    start_of: Callable[[list[str]], datetime],
    positions: Mapping[str, int],
    header: TextLine | None = None,
    *,
    every_year: bool,
) -> list[Hours]:
    """Every whole year of `lines`, or only the last.

    `start_of` gives the start of a row's hour from its cells, or raises ValueError.
    """
    if not lines:
        raise InputError("has no hourly rows", FETCH_AGAIN)
    _check_widths(lines, header, at_least=max(positions.values()) + 1)
    starts = list(_starts(lines, start_of))
    years = _whole_years(starts)[0 if every_year else -1 :]
    notes = []
    if years[-1].stop - years[0].start < len(starts):
        last = f"last whole year, {starts[years[-1].start].year}, is"
        notes.append(
            f"The file runs from {_day(starts[0])} {starts[0].year} to "
            f"{_day(starts[-1])} {starts[-1].year}; only its "
            f"{'whole years are' if every_year else last} used."
        )
    return [_year(lines[year], starts[year], positions, [*notes]) for year in years]


def _year(
    lines: list[TextLine],
    starts: list[datetime],
    positions: Mapping[str, int],
    notes: list[str],
) -> Hours:
    columns = {}
    for name, position in positions.items():
        quantity = QUANTITIES[name]
        values = np.array(
            [number(cells[position], quantity, place) for place, cells in lines]
        )
        if name != "temp_air" and (below := np.count_nonzero(values < 0)):
            notes.append(f"Negative {quantity.name} is read as 0 ({below} h).")
            values = np.maximum(values, 0.0)
        columns[name] = values
    return Hours(starts, columns, tuple(notes))


def _check_widths(
    lines: list[TextLine], header: TextLine | None, *, at_least: int
) -> None:
    # One cell more or fewer would move every later value into the wrong column.
    if header:
        width = len(trimmed(header.cells))
    else:
        width = max(mode(len(line.cells) for line in lines), at_least)
    for place, cells in lines:
        if len(cells) < width or any(cells[width:]):
            problem = f"should have {width} values, but has {len(cells)}"
            remedy = f"The file is cut short or was edited. {FETCH_AGAIN}"
            raise InputError(problem, remedy, place=place)


def _starts(
    lines: Iterable[TextLine], start_of: Callable[[list[str]], datetime]
) -> Iterator[datetime]:
    previous = None
    for place, cells in lines:
        try:
            start = start_of(cells)
        except (ValueError, OverflowError):
            raise InputError(
                place=place,
                problem="does not begin with a date and hour in this format's form, "
                f'but with "{",".join(cells[:4])[:40]}"',
                remedy=FETCH_AGAIN,
            ) from None
        if previous and not _follows(start, previous):
            raise InputError(
                place=place,
                problem=f"is the hour from {_day(start)} {start:%H:%M}, but the row "
                f"before is the hour from {_day(previous)} {previous:%H:%M}",
                remedy="Give one row for every hour, in order from January to "
                "December, with no summer time.",
            )
        yield start
        previous = start


def _follows(start: datetime, previous: datetime) -> bool:
    # Typical years take each month from another year, and leave 29 February out.
    if _date_and_hour(previous) == (2, 28, 23):
        return _date_and_hour(start) in ((2, 29, 0), (3, 1, 0))
    return _date_and_hour(start) == _date_and_hour(previous + HOUR)


def _whole_years(starts: list[datetime]) -> list[slice]:
    years, first = [], None
    for row, start in enumerate(starts):
        if _date_and_hour(start) == (1, 1, 0):
            first = row
        elif _date_and_hour(start) == (12, 31, 23) and first is not None:
            years.append(slice(first, row + 1))
    if not years:
        raise InputError(
            f"holds no whole calendar year: its {len(starts):,} hours run from "
            f"{_day(starts[0])} to {_day(starts[-1])}",
            "Give a file with every hour from 1 January to 31 December.",
        )
    return years


def _date_and_hour(start: datetime) -> tuple[int, int, int]:
    return start.month, start.day, start.hour


def _day(start: datetime) -> str:
    return f"{start.day} {start:%B}"
