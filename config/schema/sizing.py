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
    """The largest size. Without this or `roof_m2`, it is assumed to be 1 kWp for each
    1,000 kWh of the yearly demand that the array serves, or its stated size if that is
    more.
    """
    roof_m2: Amount | None = None
    """The area that modules can cover."""
    min_kwp: Amount = 0.0
    """The smallest size that is worth building. Building nothing remains a choice."""


class Storage(Table):
    """The batteries that one place may get."""

    kwh: Annotated[list[Positive], _SOME, OneOrMore] | None = None
    """The capacities to try, at the battery's own unit prices. Without this or a
    catalogue, they are its stated size and 2.5, 5, 7.5, 10, 15, 20, 30, 50 kWh and so
    on, up to a day's demand.
    """
    models: Annotated[list[Name], _SOME, OneOrMore] | None = None
    """The models of the catalogue that fit there, by default all."""
    max_kwh: Amount | None = None
    """The largest capacity that fits."""

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        return self.allow_one_of("kwh", "models")


class Sizing(Table):
    goal: Goal = "npv"
    """What to maximise. `"co2"` is the community's `net_co2_avoided_kg`, which needs
    `grid.co2_g_per_kwh`. The higher NPV breaks a tie.
    """
    budget: Amount | None = None
    """The most that members may pay for all new equipment, after grants and loans."""
    min_npv: Number | None = None
    """The lowest `added_npv`, which is the community's NPV less that of building
    nothing.
    """
    min_self_sufficiency: Fraction | None = None
    """The lowest self-sufficiency of the community."""
    nobody_worse_off: bool = False
    """Whether each member must have at least the NPV that it has outside the community.
    """
    keep: Annotated[list[Name], OneOrMore] = []
    """The entries whose equipment is not sized."""
    module_kwp: ModuleKwp | None = None
    """The size of a module, if an array gives none. Without it, 0.45 kWp is assumed."""
    module_m2: Annotated[float, Field(ge=0.01, le=100)] | None = None
    """The area of a module. Without it, 5 m² for each kWp is assumed."""
    pv: dict[Name, Annotated[list[Roof], _SOME, OneOrMore]] = {}
    """The room for PV, by the name of an entry. For an entry with several new arrays,
    give a list.
    """
    battery: dict[Name, Storage] = {}
    """The batteries that may be chosen, by the name of an entry."""
    catalogue: dict[Name, BatteryTable] = {}
    """Battery models, by any names. A model's size, power, prices and parts replace
    those of the scenario. Other keys stay unless the model states them.
    """
    assets: dict[Name, dict[Name, dict[Name, Values]]] = {}
    """The values to try, by entry, asset and option."""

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
