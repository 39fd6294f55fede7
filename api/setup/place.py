"""Where a first scenario is: its time zone, its coordinates and its weather."""

import re
from pathlib import Path

import numpy as np

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.regions import possible_regions, regions
from commonwatt.config.schema.time import Zone
from commonwatt.config.shipped import presets
from commonwatt.config.toml_text import PLACEHOLDER, TomlSection
from commonwatt.config.validation import validate_value
from commonwatt.config.zones import city_of
from commonwatt.environment.inputs.site import NEAR_KM, Place, distance_km
from commonwatt.environment.weather.averaging import check_alike
from commonwatt.environment.weather.sun import Sun
from commonwatt.setup.survey import Survey

_ZONE_BY_CLIMATE = {
    "lisbon": "Europe/Lisbon",
    "evora": "Europe/Lisbon",
    "porto": "Europe/Lisbon",
    "azores": "Atlantic/Azores",
    "valencia": "Europe/Madrid",
    "caldes": "Europe/Madrid",
    "pantelleria": "Europe/Rome",
}
_SAME_ZONE_KM = 40  # no border is this near to a shipped climate
_LIKE_CLIMATE_KM = 400
_CLEARNESS = 0.45  # between northern and southern Europe's


def parse_place(text: str) -> Place:
    if (name := text.strip().lower()) in presets("climates"):
        return _place_of(name)
    if written := re.fullmatch(r"([-+]?\d+\.?\d*)\s*[, ]\s*([-+]?\d+\.?\d*)", name):
        latitude, longitude = map(float, written.groups())
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return latitude, longitude
    raise InputError(
        f'is "{text}", which is neither a shipped climate nor LAT,LON',
        f"{suggest(name, presets('climates'))} Or write degrees, as in 38.72,-9.14.",
        place="--place",
    )


def choose_zone(
    stated: str | None, place: Place | None, survey: Survey
) -> tuple[str, str]:
    """Return the time zone, and a remark on where it comes from."""
    if stated:
        return validate_value(Zone, stated, place="--zone"), ""
    years = [year for years in survey.weather.values() for year in years]
    sites = [place] if place else [(year.latitude, year.longitude) for year in years]
    nearby = {_zone_near(site) for site in sites}
    known = nearby.pop() if len(nearby) == 1 else None
    # One format serves a whole country, so only the place tells its islands apart.
    is_sure = known and (place or known in _zones_of_regions())
    if (zones := survey.meter_zones) and not is_sure:
        if len(zones) == 1:
            return next(iter(zones)), "from the meters' format"
        remark = (
            f"{PLACEHOLDER}: the commonest of the meters' zones, {', '.join(zones)}"
        )
        return zones.most_common(1)[0][0], remark
    if known:
        return known, "from the place"
    raise InputError(
        "has nothing that tells its time zone",
        "Add it, as in --zone Europe/Lisbon.",
    )


def site_section(
    place: Place | None, zone: str, survey: Survey, *, any_plane: bool
) -> TomlSection:
    """Return the `[site]` table, with the nearest weather file or monthly means."""
    city = city_of(zone)
    around = place or ((city.latitude, city.longitude) if city else None)
    if section := _from_files(place, around, survey, any_plane=any_plane):
        return section
    if around is None:
        raise InputError(
            f'has no weather, and the zone "{zone}" tells no place',
            "Add a weather file, or --place LAT,LON.",
        )
    keys: dict[str, object] = {"latitude": around[0], "longitude": around[1]}
    remarks = {} if place else {"latitude": f"{PLACEHOLDER}: the main city of {zone}"}
    name, km = _nearest_climate(around)
    keys["climate"] = name if km <= _LIKE_CLIMATE_KM else _any_climate(around)
    if km > _LIKE_CLIMATE_KM:
        remarks["climate"] = f"{PLACEHOLDER}: sunshine guessed from the latitude alone"
    elif km > NEAR_KM:
        remarks["climate"] = f"{PLACEHOLDER}: the climate of a place {km:.0f} km away"
    note = (
        "The weather is synthetic. For a real year, run: commonwatt weather "
        f'{around[0]:g} {around[1]:g}, and write weather = "FILE" in place of climate.'
    )
    return TomlSection("[site]", keys, [note], remarks)


def place_of(site: TomlSection, survey: Survey) -> Place:
    """Return where a `site_section` is: its own coordinates, or its weather's."""
    if "latitude" in site.keys:
        return site.keys["latitude"], site.keys["longitude"]
    (year, *_), *_ = (
        own for path, own in survey.weather.items() if path in survey.used
    )
    return year.latitude, year.longitude


def _from_files(
    place: Place | None, around: Place | None, survey: Survey, *, any_plane: bool
) -> TomlSection | None:
    def km(path: Path) -> float:
        year = survey.weather[path][0]
        return distance_km(around, (year.latitude, year.longitude))

    def rank(path: Path) -> tuple[float, bool]:
        return max(km(path), NEAR_KM), bool(survey.weather[path][0].plane)

    chosen: dict[int | None, Path] = {}
    for path in sorted(survey.weather, key=rank):
        years = survey.weather[path]
        with survey.trying((path,)):
            if place and km(path) > _LIKE_CLIMATE_KM:
                raise InputError(f"is for a place {km(path):,.0f} km from the site")
            if any_plane and years[0].plane:
                raise InputError("serves only its own plane, not the workbook's arrays")
            if first := next(iter(chosen.values()), None):
                other = InputError(
                    f"is other weather than {survey.name(first)}, which is used"
                )
                numbers = {year.year for year in years}
                if None in {*numbers, *chosen} or numbers & chosen.keys():
                    raise other
                try:
                    check_alike(years[0], survey.weather[first][0])
                except InputError:
                    raise other from None
            chosen |= dict.fromkeys((year.year for year in years), path)
    if not chosen:
        return None
    paths = tuple(dict.fromkeys(chosen.values()))
    survey.use(paths, "the site's weather")
    keys: dict[str, object] = {"weather": survey.names(paths)}
    if len(chosen) > 1:
        keys["weather_years"] = "each"
    if place:
        keys |= {"latitude": place[0], "longitude": place[1]}
    remark = f'its {len(chosen)} years in turn; or "average", or one year\'s number'
    return TomlSection("[site]", keys, remarks={"weather_years": remark})


def _any_climate(place: Place) -> dict[str, list[float]]:
    """Return monthly means that are a fixed share of extraterrestrial sunlight."""
    hours = np.arange(24) + 24 * (15 + np.arange(12) * 365 // 12)[:, None]
    sun = Sun.at(3600 * hours.ravel(), *place)
    top_wh_m2 = (sun.extraterrestrial_w_m2 * sun.cos_zenith).reshape(12, 24).sum(axis=1)
    ghi_kwh_m2_day = (_CLEARNESS * top_wh_m2 / 1000).round(2).tolist()
    return {"ghi_kwh_m2_day": ghi_kwh_m2_day, "temp_air_c": [12] * 12}


def _place_of(climate: str) -> Place:
    table = presets("climates")[climate]
    return table["latitude"], table["longitude"]


def _nearest_climate(place: Place) -> tuple[str, float]:
    km = {name: distance_km(place, _place_of(name)) for name in presets("climates")}
    return min(km.items(), key=lambda item: item[1])


def _zones_of_regions() -> set[str]:
    return {region.zone for region in regions().values()} - {""}


def _zone_near(place: Place) -> str | None:
    for name in possible_regions(None, "UTC", place):
        if regions()[name].zone:
            return regions()[name].zone
    name, km = _nearest_climate(place)
    return _ZONE_BY_CLIMATE.get(name) if km <= _SAME_ZONE_KM else None
