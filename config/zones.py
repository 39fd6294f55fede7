"""The country and the main city of a time zone, from the time zone database."""

import re
from functools import cache
from importlib.resources import files
from typing import NamedTuple


class ZoneCity(NamedTuple):
    """The city that a time zone is named after."""

    country: str  # the ISO 3166 code, such as "PT"
    latitude: float  # degrees north
    longitude: float  # degrees east


@cache
def city_of(zone: str) -> ZoneCity | None:
    """Return the city of a zone such as "Europe/Lisbon", or None for one like "UTC"."""
    table = files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8")
    # The database writes Lisbon as "PT +3843-00908 Europe/Lisbon", with tabs between.
    angle = r"([-+])(\d{%d})(\d\d)\d*"
    row = re.search(rf"(\w\w)\t{angle % 2}{angle % 3}\t{re.escape(zone)}\s", table)
    if not row:
        return None
    latitude, longitude = (
        round(int(f"{sign}1") * (int(degrees) + int(minutes) / 60), 2)
        for sign, degrees, minutes in (row.groups()[1:4], row.groups()[4:])
    )
    return ZoneCity(row[1], latitude, longitude)


def country_name(code: str) -> str:
    """Return the English name of the country with this ISO 3166 code."""
    table = files("tzdata").joinpath("zoneinfo/iso3166.tab").read_text("utf-8")
    names = dict(re.findall(r"^(\w\w)\t(.+)$", table, re.MULTILINE))
    return names.get(code, code)
