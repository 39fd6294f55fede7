"""The goal and the limits of `commonwatt size`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.schema.base import (
    Amount,
    Fraction,
    Name,
    Number,
    OneOrMore,
    Positive,
    Table,
)
from commonwatt.config.schema.equipment import BatteryTable

Goal = Literal["npv", "self_sufficiency", "co2"]
ModuleKwp = Annotated[float, Field(ge=0.001, le=10)]
_SOME = Field(min_length=1)
Values = Annotated[list[int | Number], _SOME, OneOrMore]


class Roof(Table):
    """The room for one array."""

    max_kwp: Amount | None = None
    roof_m2: Amount | None = None
    min_kwp: Amount = 0.0


class Storage(Table):
    """The batteries that one place may get."""

    kwh: Annotated[list[Positive], _SOME, OneOrMore] | None = None
    models: Annotated[list[Name], _SOME, OneOrMore] | None = None
    max_kwh: Amount | None = None

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        return self.allow_one_of("kwh", "models")


class Sizing(Table):
    goal: Goal = "npv"
    budget: Amount | None = None
    min_npv: Number | None = None
    min_self_sufficiency: Fraction | None = None
    nobody_worse_off: bool = False
    keep: Annotated[list[Name], OneOrMore] = []
    module_kwp: ModuleKwp | None = None
    module_m2: Annotated[float, Field(ge=0.01, le=100)] | None = None
    pv: dict[Name, Annotated[list[Roof], _SOME, OneOrMore]] = {}
    battery: dict[Name, Storage] = {}
    catalogue: dict[Name, BatteryTable] = {}
    # By entry, asset and option: the values to try.
    assets: dict[Name, dict[Name, dict[Name, Values]]] = {}

    @model_validator(mode="after")
    def _check_catalogue(self) -> Self:
        for name, model in self.catalogue.items():
            prices = ("cost", "cost_per_kwh", "cost_per_kw")
            if model.existing or not (model.kwh and any(map(model.states, prices))):
                raise InputError(
                    "is not a battery that can be bought",
                    "Give its kwh, above 0, and its cost, and leave out existing.",
                    place=f"catalogue.{name}",
                )
        for name, storage in self.battery.items():
            for model_name in storage.models or []:
                if model_name not in self.catalogue:
                    raise InputError(
                        f'names "{model_name}", which is not in sizing.catalogue',
                        suggest(model_name, self.catalogue),
                        place=f"battery.{name}.models",
                    )
        return self
