"""Series of energy and of prices: a number, a list, a pattern or a file's column."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import (
    Amount,
    FileName,
    Name,
    Number,
    OneOrMore,
    Table,
    YearlyRate,
)
from commonwatt.config.schema.time import Zone

Files = Annotated[list[FileName], Field(min_length=1), OneOrMore]
Filling = Literal["similar-days", "seasonal", "interpolate", "zero", "refuse"]
_Twelve = Field(min_length=12, max_length=12)


def _by_month(hours: Any) -> Any:
    """Repeat one day's hours for all twelve months."""
    is_one_day = isinstance(hours, list) and not any(isinstance(h, list) for h in hours)
    return [hours] * 12 if is_one_day else hours


_Hours = Annotated[
    list[Annotated[list[Number], Field(min_length=24, max_length=24)]],
    _Twelve,
    BeforeValidator(_by_month),
]


class Pattern(Table):
    """A value for each hour of the wall clock, by month and kind of day."""

    hours: _Hours | None = None
    saturday: _Hours | None = None
    sunday: _Hours | None = None
    days: Annotated[list[Number], Field(min_length=7, max_length=7)] | None = None
    months: Annotated[list[Number], _Twelve] | None = None

    @model_validator(mode="after")
    def _check_not_empty(self) -> Self:
        if not (self.hours or self.days or self.months):
            raise InputError("has none of hours, days, months", "Give one or more.")
        return self.allow_only_if(bool(self.hours), ["saturday", "sunday"], "hours")


class Column(Table):
    """A column of a file and how to read it, or else a pattern."""

    file: Files | None = None
    column: str | None = None
    unit: str | None = None
    zone: Zone | None = None
    stamp: Literal["start", "end"] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    cumulative: bool | None = None
    gaps: Filling | None = None
    positive: Literal["import", "export"] | None = None
    format_file: FileName | None = None
    pattern: Pattern | None = None

    @model_validator(mode="after")
    def _check_file_keys(self) -> Self:
        keys = [key for key in Column.model_fields if key != "pattern"]
        self.allow_one_of("file", "pattern")
        return self.allow_only_if(bool(self.file), keys, "file")


def _form(value: Any) -> str:
    """Return which form a value has, so that only that form's errors are reported."""
    if isinstance(value, Table):
        value = dict(value)
    if isinstance(value, list):
        return "<list>"
    if not isinstance(value, dict):
        return "<number>"
    if value.keys() & {"market", "factor", "plus"}:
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
    | Annotated[list[Number], _Twelve, Tag("<list>")],
    _either(expected="a number, or a list of twelve for January to December"),
]
ByPeriod = Annotated[dict[Name, Monthly], Field(min_length=1)]
Rate = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[ByPeriod, Tag("<periods>")],
    _either(expected="a number, or a table with a number for each period"),
]
_SERIES = _either(expected='a number, a list, { file = "..." } or { pattern = ... }')
Series = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[list[Number], Tag("<list>")]
    | Annotated[Column, Tag("<file>")],
    _SERIES,
]
Amounts = Annotated[
    Annotated[Amount, Tag("<number>")]
    | Annotated[list[Amount], Tag("<list>")]
    | Annotated[Column, Tag("<file>")],
    _SERIES,
]


class Indexed(Table):
    """A price that follows a market: `market` x `factor` + `plus`, within bounds.

    The market "sell" is the tariff's own export price.
    """

    market: Annotated[
        Annotated[Literal["sell"], Tag("<word>")] | Annotated[Series, Tag("<series>")],
        Discriminator(lambda value: "<word>" if isinstance(value, str) else "<series>"),
    ]
    factor: Number = 1.0
    plus: Rate = 0.0
    min: Number | None = None
    max: Number | None = None


Price = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[list[Number], Tag("<list>")]
    | Annotated[Column, Tag("<file>")]
    | Annotated[Indexed, Tag("<indexed>")]
    | Annotated[ByPeriod, Tag("<periods>")],
    Discriminator(_form),
]

_Months = Annotated[list[Amount], _Twelve]
MonthlyEnergy = Annotated[
    Annotated[_Months, Tag("<list>")]
    | Annotated[dict[Name, _Months], Tag("<periods>")],
    _either(expected="twelve numbers, or a table with twelve for each tariff period"),
]


Shape = Literal[
    "home",
    "office",
    "town_hall",
    "school",
    "workshop",
    "shop",
    "bar",
    "restaurant",
    "sports_hall",
    "farm",
    "street_lighting",
]


class Load(Column):
    kwh: Energy | None = None
    annual_kwh: Amount | None = None
    monthly_kwh: MonthlyEnergy | None = None
    shape: Shape | None = None
    residents: Annotated[int, Field(ge=1, le=12)] | None = None
    away: Annotated[int, Field(ge=0, le=12)] | None = None
    heating: bool | None = None  # whether a synthetic home has electric heating
    cooling: bool | None = None
    averaged: Annotated[int, Field(ge=1, le=1000)] = 1
    scale: Amount = 1.0
    growth: YearlyRate = 0.0

    @property
    def is_synthetic(self) -> bool:
        return self.kwh is None and self.file is None and self.pattern is None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.is_synthetic and self.residents is None and self.monthly_kwh is None:
            self.need_one_of("kwh", "file", "pattern", "annual_kwh")
        self.allow_one_of("kwh", "file", "pattern")
        self.allow_one_of("kwh", "annual_kwh", "monthly_kwh")
        of_a_home = ["residents", "heating", "cooling"]
        drawn = ["shape", "averaged", *of_a_home]
        self.allow_only_if(self.is_synthetic, drawn, "a synthetic load")
        self.allow_only_if(self.shape in (None, "home"), of_a_home, "a home")
        self.allow_only_if(self.states("residents"), ["away"], "residents")
        if self.away and self.residents and self.away > self.residents:
            raise InputError(
                f"is {self.away}, more than the {self.residents} residents",
                "Count only residents who work or study away by day.",
                place="away",
            )
        return self


class Meter(Column):
    """The import and export of a home whose load and PV were not measured apart."""

    export_file: Files | None = None
    export_column: str | None = None
    eligible: bool = False  # whether its export earns an incentive meant for new PV

    @model_validator(mode="after")
    def _check_file(self) -> Self:
        return self.need_one_of("file")
