"""Where the community is, and which weather it gets."""

import math
from functools import cached_property

from commonwatt.config.errors import InputError
from commonwatt.config.schema.settings import Climate
from commonwatt.config.shipped import preset, presets
from commonwatt.config.validation import validate
from commonwatt.environment.inputs.sources import Sources
from commonwatt.environment.randomness import stream
from commonwatt.environment.weather.averaging import average_weather
from commonwatt.environment.weather.files import read_weather_years
from commonwatt.environment.weather.synthetic import synthetic_weather
from commonwatt.environment.weather.year import Weather

# Weather from further away than this is another place's.
NEAR_KM = 100
_EARTH_RADIUS_KM = 6371

Place = tuple[float, float]  # latitude, longitude


class Locality:
    """The site's place and weather. They are read on first use, as some runs
    need none.
    """

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._site = sources.scenario.site

    @cached_property
    def place(self) -> Place | None:
        if self._stated_place:
            return self._stated_place
        if self._site.weather:
            return self.weather_years[0].latitude, self.weather_years[0].longitude
        return _place_of(self._climate) if self._site.climate else None

    @property
    def has_weather(self) -> bool:
        """Whether the site names its weather, or lies near a shipped climate."""
        is_named = self._site.weather or self._site.climate
        return bool(self.place and (is_named or self._nearby_climate))

    @cached_property
    def weather_years(self) -> list[Weather]:
        """The years of weather, which the years of the run take in turn."""
        years = (
            self._from_files() if self._site.weather else [self._synthetic_weather()]
        )
        for weather in years:
            self._sources.warn(*weather.notes)
        return years

    def _from_files(self) -> list[Weather]:
        names, choice = self._site.weather or [], self._site.weather_years
        years = self._sources.read(names, read_weather_years)
        last = list(years)[-1]
        self._warn_if_far((years[last].latitude, years[last].longitude), names[0])
        if choice == "each":
            return list(years.values())
        if choice == "average":
            key = ("average", *years.values())
            return [
                self._sources.cache.get(key, lambda: average_weather([*years.values()]))
            ]
        if choice is None and len(years) > 1:
            self._sources.warn(
                f"Of the weather's {len(years)} years only the last is used. Set "
                'site.weather_years to "average", to "each" or to a year.'
            )
        if choice is not None and choice not in years:
            held = ", ".join(str(year or "a typical year") for year in years)
            raise self._refusal(
                f"has weather of {held}, not of {choice}", "Correct weather_years."
            )
        return [years[choice or last]]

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

    @cached_property
    def _nearby_climate(self) -> str | None:
        km = {
            name: distance_km(self._stated_place, _place_of(_shipped(name)))
            for name in presets("climates")
        }
        nearest = min(km, key=lambda name: km[name])
        return nearest if km[nearest] <= NEAR_KM else None

    def _nearest_climate(self) -> str:
        if name := self._nearby_climate:
            self._sources.warn(
                f'[site] names no weather, so the nearby climate "{name}" is used.'
            )
            return name
        raise self._refusal(
            "has no weather, which PV given by its size needs, and a heat pump",
            'Add weather = "FILE" (EPW or PVGIS), or climate = monthly means or one '
            f"of {', '.join(presets('climates'))}.",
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
            return sources.cache.get(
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
        km = distance_km(self._stated_place, there)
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


def distance_km(one: Place | None, other: Place | None) -> float:
    """Return the great-circle distance, or infinity if either place is unknown."""
    if one is None or other is None:
        return math.inf
    lat1, lon1, lat2, lon2 = map(math.radians, (*one, *other))
    cosine = math.sin(lat1) * math.sin(lat2)
    cosine += math.cos(lat1) * math.cos(lat2) * math.cos(lon1 - lon2)
    return _EARTH_RADIUS_KM * math.acos(max(-1.0, min(1.0, cosine)))
