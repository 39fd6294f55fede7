"""The regions in which a law has rates of its own, and which of them a site is in."""

import math
import unicodedata
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.shipped import presets

Place = tuple[float, float]  # latitude and longitude, in degrees

_KM_PER_DEGREE = 111.2


class Region(NamedTuple):
    title: str
    names: Sequence[str]  # what `site.region` may call it, or a part of it
    outline: Sequence[Place]
    zone: str = ""  # a time zone that is used nowhere else
    margin_km: float = 0.0  # how far the real border may lie beyond the outline


@cache
def regions() -> dict[str, Region]:
    return {name: Region(**table) for name, table in presets("regions").items()}


def region_named(name: str) -> str:
    """Return the key of the region that has this name, or a part with this name."""
    known = {own: key for key, one in regions().items() for own in (*one.names, key)}
    for own, key in known.items():
        if _plain(own) == _plain(name):
            return key
    raise InputError(
        f'is "{name}", which is not a region with rates of its own',
        f"{suggest(name, known)} Leave the key out for any other place.",
    )


def possible_regions(
    name: str | None, zone: str, place: Place | None
) -> tuple[str, ...]:
    """Return the site's region, from its name, its time zone or its coordinates.

    Coordinates near a border give the regions on both sides of it.
    """
    if name is not None:
        return (region_named(name),)
    if by_zone := tuple(key for key, one in regions().items() if one.zone == zone):
        return by_zone
    if place is None:
        return ()
    return tuple(key for key, one in regions().items() if _may_hold(one, place))


def _may_hold(region: Region, place: Place) -> bool:
    # The corners are in km east and north of the place, which is then the origin.
    km_east = _KM_PER_DEGREE * math.cos(math.radians(place[0]))
    corners = [
        complex(
            (longitude - place[1]) * km_east, (latitude - place[0]) * _KM_PER_DEGREE
        )
        for latitude, longitude in (*region.outline, region.outline[0])
    ]
    is_inside = False
    for start, end in pairwise(corners):
        side = end - start
        along = min(max((-start / side).real, 0), 1)
        if abs(start + along * side) < region.margin_km:
            return True
        # A ray to the east crosses the outline an odd number of times from inside it.
        if (start.imag > 0) != (end.imag > 0):
            is_inside ^= start.real - start.imag * side.real / side.imag > 0
    return is_inside


def _plain(name: str) -> str:
    """Return the name in lower case, without accents, spaces or punctuation."""
    return "".join(filter(str.isalpha, unicodedata.normalize("NFKD", name.casefold())))
