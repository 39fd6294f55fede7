"""The opening of weather files, whose format is told from their content."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from commonwatt.config.errors import InputError
from commonwatt.config.text import decode
from commonwatt.environment.weather.averaging import check_alike
from commonwatt.environment.weather.epw import read_epw
from commonwatt.environment.weather.pvgis import read_pvgis_csv, read_pvgis_json
from commonwatt.environment.weather.tmy3 import read_tmy3
from commonwatt.environment.weather.year import Weather

# Twenty years of PVGIS as JSON take about 25 MB.
_LARGEST_BYTES = 100_000_000

# Each reader, by a pattern that the start of its files matches.
_READERS: dict[str, Callable[[str, bool], list[Weather]]] = {
    r"\A\s*\{": read_pvgis_json,
    r"^\W?LOCATION\W.*\n(?s:.*)^\W?(DESIGN CONDITIONS|DATA PERIODS)": read_epw,
    r"^\W?Latitude \(decimal degrees\)": read_pvgis_csv,
    r"^\W?Date \(MM/DD/YYYY\)": read_tmy3,
}
_TYPICAL_YEAR = (
    r"^\W?(DATA PERIODS|Date \(MM/DD/YYYY\)\W+Time \(HH:MM\).*GHI|time\(UTC\).*G\(h\))"
    r'|"tmy_hourly"'
)
_FORMATS = "an EPW or TMY3 file, or a PVGIS typical year or hourly series (CSV or JSON)"


def read_weather(path: Path) -> Weather:
    """Return the last whole year in an EPW, TMY3 or PVGIS file, whatever its name."""
    return _read(path, every_year=False)[0]


def read_weather_years(paths: Sequence[Path]) -> dict[int | None, Weather]:
    """Return every whole year in the files, in order. A typical year is under None."""
    years: dict[int | None, Weather] = {}
    sources: dict[int | None, Path] = {}
    for path in paths:
        for weather in _read(path, every_year=True):
            if weather.year in years:
                raise InputError(
                    file=path,
                    problem=f"holds {weather.year or 'a typical year'}, which "
                    f"{sources[weather.year].name} has given already",
                    remedy="Give each year once.",
                )
            years[weather.year], sources[weather.year] = weather, path
            try:
                check_alike(weather, next(iter(years.values())))
            except InputError as error:
                raise error.at(path) from None
    return dict(sorted(years.items(), key=lambda item: item[0] or 0))


def _read(path: Path, *, every_year: bool) -> list[Weather]:
    try:
        text = decode(_contents(path))
        for pattern, reader in _READERS.items():
            if re.search(pattern, text[:5000], re.IGNORECASE | re.MULTILINE):
                return reader(text, every_year)
        problem = "is not in a known weather format" if text.strip() else "is empty"
        raise InputError(problem, f"Give {_FORMATS}, with its header.")
    except InputError as error:
        raise error.at(path) from None


def is_typical_year(path: Path) -> bool:
    """Return whether a file starts as an EPW, a TMY3 or a PVGIS typical year does."""
    try:
        with path.open("rb") as file:
            head = decode(file.read(40_000))
    except (OSError, InputError):
        return False
    return bool(re.search(_TYPICAL_YEAR, head, re.IGNORECASE | re.MULTILINE))


def _contents(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            contents = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
        raise InputError(problem, "Check the path of the weather file.") from None
    if len(contents) > _LARGEST_BYTES:
        problem = f"is over {_LARGEST_BYTES // 10**6} MB, too large for hourly weather"
        raise InputError(problem, f"Give {_FORMATS}.")
    if contents.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise InputError("is an archive or a workbook", f"Unpack it to get {_FORMATS}.")
    return contents
