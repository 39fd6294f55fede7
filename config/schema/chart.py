"""`[[chart]]`: a figure for the report, across variants, members, months or years."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from commonwatt.config.schema.base import Name, Number, OneOrMore, Table

# Each axis of `[cross]` is a dimension too.
DIMENSIONS = ("variant", "member", "month", "year", "value")

_Words = Annotated[list[str], Field(min_length=1), OneOrMore]


class ChartTable(Table):
    title: Name
    value: _Words
    unit: Name
    x: str
    series: str | None = None
    panels: str | None = None
    where: dict[str, _Words] = {}
    kind: Literal["bars", "stacked", "lines", "grid"] = "bars"
    scale: Number = 1.0
    first_year: bool = False
    note: str = ""

    @property
    def dimensions(self) -> list[str]:
        return [
            name for name in (self.x, self.series, self.panels, *self.where) if name
        ]

    @model_validator(mode="after")
    def _check_grid(self) -> Self:
        return self.need_one_of("series") if self.kind == "grid" else self
