"""Where the community is, and which weather it gets."""

import math
from functools import cached_property

from commonwatt.config.errors import InputError
from commonwatt.config.schema.settings import Climate
from commonwatt.config.shipped import preset, presets
from commonwatt.config.validation import validate
from commonwatt.environment.inputs.sources import Sources
from commonwatt.environment.randomness import stream
from commonwatt.environment.weather.files import read_weather
from commonwatt.environment.weather.synthetic import synthetic_weather
from commonwatt.environment.weather.year import Weather

# Weather from further away than this is another place's.
NEAR_KM = 100
_EARTH_RADIUS_KM = 6371

Place = tuple[float, float]  # latitude, longitude


class Locality:
    """Reads and makes nothing until asked: a scenario of meter files needs no site."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._site = sources.scenario.site

    @cached_property
    def place(self) -> Place | None:
        if self._stated_place:
            return self._stated_place
        if self._site.weather:
            return self.weather.latitude, self.weather.longitude
        return _place_of(self._climate) if self._site.climate else None

    @cached_property
    def weather(self) -> Weather:
        if self._site.weather:
            weather = self._sources.read(self._site.weather, read_weather)
            self._warn_if_far((weather.latitude, weather.longitude), self._site.weather)
        else:
            weather = self._synthetic_weather()
        self._sources.warn(*weather.notes)
        return weather

    @property
    def _stated_place(self) -> Place | None:
        site = self._site
        if site.latitude is None or site.longitude is None:
            return None
        return site.latitude, site.longitude

    @cached_property
    def _climate(self) -> Climate:
        climate = self._site.climate or self._nearest_climate()
        if isinstance(climate, Climate):
            return climate
        return _shipped(climate)

    def _nearest_climate(self) -> str:
        here = self._stated_place
        names = list(presets("climates"))
        for name in sorted(
            names, key=lambda name: _km(here, _place_of(_shipped(name)))
        ):
            if _km(here, _place_of(_shipped(name))) <= NEAR_KM:
                self._sources.warn(
                    f'[site] names no weather, so the nearby climate "{name}" is used.'
                )
                return name
        raise self._refusal(
            "has no weather, which PV given by its size needs",
            'Add weather = "FILE" (EPW or PVGIS), or climate = monthly means or one '
            f"of {', '.join(names)}.",
        )

    def _synthetic_weather(self) -> Weather:
        sources, climate = self._sources, self._climate
        place = self._stated_place or _place_of(climate)
        if place is None:
            raise self._refusal(
                "has a climate but no place", "Add latitude and longitude."
            )
        self._warn_if_far(_place_of(climate), f'The climate "{self._site.climate}"')
        seed, years = sources.scenario.seed, self._site.years_averaged
        sources.synthetic["weather"] = None
        try:
            return sources.shelf.get(
                ("weather", place, climate.model_dump_json(), seed, years),
                lambda: synthetic_weather(
                    *place,
                    climate.ghi_kwh_m2_day,
                    climate.temp_air_c,
                    stream(seed, "site", "weather"),
                    years,
                ),
            )
        except InputError as error:
            raise self._sources.locate(error.at(None, "site.climate")) from None

    def _warn_if_far(self, there: Place | None, what: str) -> None:
        km = _km(self._stated_place, there)
        if NEAR_KM < km < math.inf:
            self._sources.warn(f"{what} is for a place {km:,.0f} km from the site.")

    def _refusal(self, problem: str, remedy: str) -> InputError:
        return self._sources.locate(InputError(problem, remedy, place="site"))


def _shipped(name: str) -> Climate:
    return validate(Climate, preset("climates", name, place="site.climate"))


def _place_of(climate: Climate) -> Place | None:
    if climate.latitude is None or climate.longitude is None:
        return None
    return climate.latitude, climate.longitude


def _km(one: Place | None, other: Place | None) -> float:
    """Along the great circle; infinite if either place is unknown."""
    if one is None or other is None:
        return math.inf
    lat1, lon1, lat2, lon2 = map(math.radians, (*one, *other))
    cosine = math.sin(lat1) * math.sin(lat2)
    cosine += math.cos(lat1) * math.cos(lat2) * math.cos(lon1 - lon2)
    return _EARTH_RADIUS_KM * math.acos(max(-1.0, min(1.0, cosine)))
