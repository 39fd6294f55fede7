"""`[[chart]]`: a figure for the report, across variants, members, months or years."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from commonwatt.config.schema.base import Name, Number, OneOrMore, Table

# Each axis of `[cross]` is a dimension too.
DIMENSIONS = ("variant", "member", "month", "year", "value")

_Words = Annotated[list[str], Field(min_length=1), OneOrMore]


class ChartTable(Table):
    title: Name
    """The chart's title."""
    value: _Words
    """The column of the results to draw, or a list of columns."""
    unit: Name
    """The label of the values."""
    x: str
    """The dimension along the horizontal axis."""
    series: str | None = None
    """The dimension that gets a colour for each of its values, or the rows of a grid.
    """
    panels: str | None = None
    """The dimension that gets a panel for each of its values. Only the first eight
    panels are drawn.
    """
    where: dict[str, _Words] = {}
    """The values to keep, by dimension."""
    kind: Literal["bars", "stacked", "lines", "grid"] = "bars"
    """The kind of chart."""
    scale: Number = 1.0
    """A factor on the values, such as 100 for percent."""
    first_year: bool = False
    """Whether to draw the first year's figures, and not those of the whole run."""
    note: str = ""
    """A text that is printed beside the chart."""

    @property
    def dimensions(self) -> list[str]:
        return [
            name for name in (self.x, self.series, self.panels, *self.where) if name
        ]

    @model_validator(mode="after")
    def _check_grid(self) -> Self:
        return self.need_one_of("series") if self.kind == "grid" else self
