"""Series of energy and of prices: a number, a list, or a column of a file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import (
    Amount,
    FileName,
    Name,
    Number,
    Table,
    YearlyRate,
)
from commonwatt.config.schema.time import Zone


class Column(Table):
    """A column of a CSV or Parquet file, and how to read it."""

    file: FileName | None = None
    column: str | None = None
    unit: str | None = None
    zone: Zone | None = None
    stamp: Literal["start", "end"] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    decimal: Literal[".", ","] | None = None

    @model_validator(mode="after")
    def _check_file_keys(self) -> Self:
        return self.allow_only_if(bool(self.file), [*Column.model_fields], "file")


def _form(value: Any) -> str:
    """Which of a union's forms a value has, so that only its errors are reported."""
    if isinstance(value, Table):
        value = dict(value)
    if isinstance(value, list):
        return "<list>"
    if not isinstance(value, dict):
        return "<number>"
    if value.keys() & Indexed.model_fields.keys():
        return "<indexed>"
    # Prices by period are numbers, so text here is a file's key, perhaps misspelt.
    has_text = any(isinstance(part, str) for part in value.values())
    has_file_key = value.keys() & Column.model_fields.keys()
    return "<file>" if has_file_key or (has_text and len(value) == 1) else "<periods>"


def _either(*, expected: str) -> Discriminator:
    return Discriminator(
        _form, custom_error_type="form", custom_error_message=f"must be {expected}"
    )


Energy = Annotated[
    Annotated[Amount, Tag("<number>")] | Annotated[list[Amount], Tag("<list>")],
    _either(expected="a number or a list of numbers"),
]
Monthly = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[list[Number], Field(min_length=12, max_length=12), Tag("<list>")],
    _either(expected="a number, or a list of twelve for January to December"),
]
ByPeriod = Annotated[dict[Name, Monthly], Field(min_length=1)]
Rate = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[ByPeriod, Tag("<periods>")],
    _either(expected="a number, or a table with a number for each period"),
]
MarketPrice = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[list[Number], Tag("<list>")]
    | Annotated[Column, Tag("<file>")],
    _either(expected='a number, a list, or { file = "..." }'),
]


class Indexed(Table):
    """A price that follows a market: `market` x `factor` + `plus`."""

    market: MarketPrice
    factor: Number = 1.0
    plus: Rate = 0.0


Price = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[list[Number], Tag("<list>")]
    | Annotated[Column, Tag("<file>")]
    | Annotated[Indexed, Tag("<indexed>")]
    | Annotated[ByPeriod, Tag("<periods>")],
    Discriminator(_form),
]


class Load(Column):
    kwh: Energy | None = None
    annual_kwh: Amount | None = None
    shape: Literal["home", "office", "school", "shop"] | None = None
    residents: Annotated[int, Field(ge=1, le=12)] | None = None
    away: Annotated[int, Field(ge=0, le=12)] | None = None
    growth: YearlyRate = 0.0

    @property
    def is_synthetic(self) -> bool:
        return self.kwh is None and self.file is None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.residents is None:
            self.need_one_of("kwh", "file", "annual_kwh")
        self.allow_one_of("kwh", "file", "annual_kwh")
        self.allow_only_if(self.is_synthetic, ["shape", "residents"], "annual_kwh")
        self.allow_only_if(self.shape in (None, "home"), ["residents"], "a home")
        self.allow_only_if(self.states("residents"), ["away"], "residents")
        if self.away and self.residents and self.away > self.residents:
            raise InputError(
                f"is {self.away}, more than the {self.residents} residents",
                "Count only residents who work or study away by day.",
                place="away",
            )
        return self
