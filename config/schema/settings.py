"""The tables that hold for the whole community."""

from contextlib import suppress
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.regions import Place, region_named
from commonwatt.config.schema.base import (
    Amount,
    Table,
)
from commonwatt.config.schema.series import Amounts, Files
from commonwatt.config.schema.tariff import public_holidays
from commonwatt.config.shipped import preset

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
_Twelve = Field(min_length=12, max_length=12)


class Climate(Table):
    """Monthly means, January to December, from which a weather year is made."""

    ghi_kwh_m2_day: Annotated[list[Amount], _Twelve]
    """The mean daily global horizontal irradiation of each month."""
    temp_air_c: Annotated[list[Annotated[float, Field(ge=-70, le=50)]], _Twelve]
    """The mean air temperature of each month."""
    latitude: Latitude | None = None
    """Degrees north of the place that the means belong to."""
    longitude: Longitude | None = None
    """Degrees east of the place that the means belong to."""
    source: str = "the scenario"
    """Where the means come from."""


class Site(Table):
    latitude: Latitude | None = None
    """Degrees north. The default is the latitude of the weather."""
    longitude: Longitude | None = None
    """Degrees east. The default is the longitude of the weather."""
    country: str | None = None
    """The ISO 3166 code, such as `"ES"` or `"ES-CT"`, that chooses the habits and
    public holidays of synthetic loads. The default is the country of the time zone.
    """
    region: str | None = None
    """The region that chooses a scheme's regional rates, such as `"Lombardy"`. By
    default it follows from the time zone or the coordinates.
    """
    weather: Files | None = None
    """One or more weather files."""
    weather_years: (
        Annotated[
            Annotated[Literal["average", "each"], Tag("<word>")]
            | Annotated[int, Tag("<year>")],
            Discriminator(
                lambda value: "<word>" if isinstance(value, str) else "<year>"
            ),
        ]
        | None
    ) = None
    """Which of several years in the files to use: one year, the hourly `"average"` of
    all, or `"each"` in turn. The default is the last whole year.
    """
    climate: (
        Annotated[
            Annotated[str, Tag("<name>")] | Annotated[Climate, Tag("<table>")],
            Discriminator(lambda v: "<name>" if isinstance(v, str) else "<table>"),
        ]
        | None
    ) = None
    """A shipped climate, or your own monthly means, from which synthetic weather is
    made. With neither this nor `weather`, a shipped climate within 100 km of the
    coordinates is used.
    """
    years_averaged: Annotated[int, Field(ge=1, le=50)] = 1
    """The number of synthetic weather years that are averaged hour by hour."""

    @property
    def stated_place(self) -> Place | None:
        if self.latitude is None or self.longitude is None:
            return None
        return self.latitude, self.longitude

    @field_validator("country")
    @classmethod
    def _check_country(cls, country: str) -> str:
        with suppress(InputError):
            if len(country.partition("-")[0]) == 2:
                public_holidays(country, years=[])
                return country
        raise InputError(
            f'is "{country}", which is not the code of a known country or of its part',
            'Write a two-letter ISO 3166 code, such as "ES", or "ES-CT" for Catalonia.',
        )

    @field_validator("region")
    @classmethod
    def _check_region(cls, region: str) -> str:
        region_named(region)
        return region

    @field_validator("climate")
    @classmethod
    def _check_name(cls, climate: str | Climate | None) -> str | Climate | None:
        if isinstance(climate, str):
            preset("climates", climate, place="")
        return climate

    @model_validator(mode="after")
    def _check_source_and_place(self) -> Self:
        self.allow_one_of("weather", "climate")
        self.allow_only_if(bool(self.weather), ["weather_years"], "weather")
        self.allow_only_if(not self.weather, ["years_averaged"], "a climate")
        if self.states("latitude") or self.states("longitude"):
            self.need_one_of("latitude").need_one_of("longitude")
        return self


class GridTable(Table):
    co2_g_per_kwh: Amounts | None = None
    """The emissions of each imported kWh. Without it, the results for emissions are
    empty.
    """


class Output(Table):
    flows: bool | None = None
    """Whether to save `flows.parquet`. By default it is saved if it has at most 2
    million rows.
    """
    years: list[Annotated[int, Field(ge=1, le=100)]] = []
    """Later years to save in full, as `flows-year-N.parquet` and
    `intervals-year-N.csv`.
    """
