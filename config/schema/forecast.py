"""A member's or a community battery's `forecast`: what it knows of the future."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from commonwatt.config.schema.base import Table

Days = Annotated[int, Field(ge=1, le=90)]


class ForecastTable(Table):
    """A forecast by the mean of the last `days` at the same clock time."""

    days: Days
    """The number of past days."""


Forecast = Annotated[
    Annotated[Literal["exact"], Tag("<word>")]
    | Annotated[ForecastTable, Tag("<table>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<table>"),
]


def days_of(forecast: Forecast) -> int:
    """Return the days that a forecast rests on, or 0 if it is exact."""
    return forecast.days if isinstance(forecast, ForecastTable) else 0
