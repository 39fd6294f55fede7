"""PV arrays and batteries, with what they cost."""

import math
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.schema.agent import BatteryAgent
from commonwatt.config.schema.base import (
    Amount,
    Efficiency,
    Fraction,
    Name,
    Positive,
    Table,
    YearlyRate,
)
from commonwatt.config.schema.change import Bought
from commonwatt.config.schema.dispatch import SELF_CONSUMPTION, Dispatch
from commonwatt.config.schema.series import Column, Energy

DEFAULT_ROUND_TRIP = 0.9
DEFAULT_PV_LOSSES = 0.14  # the system loss of PVGIS, which includes the inverter
DEFAULT_DC_AC_RATIO = 1.15  # that of PVWatts 8 in NREL's SAM
# Round figures of the size found in southern Europe, as in the study "street". They
# stand in where `init` or `size` adds equipment that has no stated price.
PV_COSTS = {"cost_per_kwp": 1100, "om_per_kwp": 12}
BATTERY_COSTS = {"cost_per_kwh": 450, "lifetime": 15}


class Costs(Table):
    """The price, yearly upkeep and life of equipment. Costs per unit of size
    are added.
    """

    cost: Amount = 0.0
    om: Amount = 0.0
    lifetime: Annotated[float, Field(ge=0.1)] | None = None


class PvCosts(Costs):
    cost_per_kwp: Amount = 0.0
    om_per_kwp: Amount = 0.0


class BatteryCosts(Costs):
    cost_per_kwh: Amount = 0.0
    cost_per_kw: Amount = 0.0
    om_per_kwh: Amount = 0.0
    om_per_kw: Amount = 0.0


Mount = Literal[
    "fixed", "horizontal_axis", "inclined_axis", "vertical_axis", "two_axis"
]
Modules = Annotated[
    Annotated[int, Field(ge=0, le=10**9), Tag("<number>")]
    | Annotated[Literal["cover_demand"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<number>"),
]


class Pv(PvCosts, Column):
    kwh: Energy | None = None
    kwp: Amount | None = None
    output_kwp: Positive | None = None
    modules: Modules | None = None
    module_kwp: Annotated[float, Field(ge=0.001, le=10)] | None = None
    mount: Mount = "fixed"
    tilt: Annotated[float, Field(ge=0, le=90)] | None = None
    azimuth: Annotated[float, Field(ge=0, le=360)] | None = None
    losses: Fraction = DEFAULT_PV_LOSSES
    dc_ac_ratio: Annotated[float, Field(ge=0.5, le=5)] = DEFAULT_DC_AC_RATIO
    yield_kwh_per_kwp: Positive | None = None
    degradation: Annotated[YearlyRate, Field(ge=0)] = 0.0
    scale: Amount = 1.0
    co2_g_per_kwh: Amount = 0.0
    parts: dict[Name, PvCosts] = {}
    existing: bool = False
    eligible: bool = False  # whether it earns an incentive that is meant for new PV
    bought: Bought = 1

    @property
    def is_modelled(self) -> bool:
        return self.kwh is None and self.file is None and self.pattern is None

    @property
    def is_per_kwp(self) -> bool:
        """Whether the series is that of 1 kWp, to be multiplied by the size."""
        return self.is_modelled or (self.unit or "").lower().endswith("/kwp")

    @model_validator(mode="after")
    def _check_source_and_size(self) -> Self:
        self.allow_only_if(not self.existing, ["bought"], "new equipment")
        self.allow_only_if(self.existing, ["eligible"], "existing = true")
        self.allow_one_of("kwh", "file", "pattern").allow_one_of("kwp", "modules")
        self.allow_only_if(
            self.is_modelled,
            ["mount", "tilt", "azimuth", "losses", "dc_ac_ratio"],
            "PV modelled from weather",
        )
        self.allow_only_if(
            self.mount in ("fixed", "inclined_axis", "vertical_axis"),
            ["tilt"],
            "a mount that has one",
        )
        self.allow_only_if(
            self.mount in ("fixed", "inclined_axis"),
            ["azimuth"],
            "a mount that has one",
        )
        self.allow_only_if(
            self.is_per_kwp,
            ["modules", "yield_kwh_per_kwp"],
            'PV modelled from weather, or a file with unit = "kWh/kWp"',
        )
        self.allow_only_if(
            self.states("kwp") and not self.is_per_kwp,
            ["output_kwp"],
            "a kwp, and the output of a whole array as kwh, file or pattern",
        )
        self.allow_only_if(self.states("modules"), ["module_kwp"], "modules")
        if self.states("modules"):
            self.need_one_of("module_kwp")
        if self.states("kwp") or self.states("modules"):
            return self
        if self.is_per_kwp:
            raise InputError(
                "has no size", "Give kwp or modules, or the output as kwh or file."
            )
        parts: list[PvCosts] = [self, *self.parts.values()]
        for part in parts:
            if part.cost_per_kwp or part.om_per_kwp:
                raise InputError("has costs per kWp but no size", "Add kwp.")
        return self


class BatteryTable(BatteryCosts):
    kwh: Amount
    kw: Amount | None = None
    round_trip: Efficiency | None = None
    charge_efficiency: Efficiency | None = None
    discharge_efficiency: Efficiency | None = None
    soc_min: Fraction = 0.0
    soc_max: Fraction = 1.0
    soc_start: Fraction | None = None
    dispatch: Dispatch = SELF_CONSUMPTION
    fade: Annotated[YearlyRate, Field(ge=0)] = 0.0
    cycle_life: Annotated[float, Field(ge=10)] | None = None
    om_per_kwh_cycled: Amount = 0.0
    co2_g_per_kwh: Amount = 0.0
    parts: dict[Name, BatteryCosts] = {}
    existing: bool = False
    agent: BatteryAgent | None = None

    @property
    def efficiencies(self) -> tuple[float, float]:
        """The efficiencies of charging and of discharging."""
        each_way = math.sqrt(self.round_trip or DEFAULT_ROUND_TRIP)
        return self.charge_efficiency or each_way, self.discharge_efficiency or each_way

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        self.allow_one_of("round_trip", "charge_efficiency")
        self.allow_one_of("round_trip", "discharge_efficiency")
        if self.soc_min > self.soc_max:
            raise InputError(
                f"is {self.soc_min:g}, above soc_max ({self.soc_max:g})",
                "Lower it, or raise soc_max.",
                place="soc_min",
            )
        start = self.soc_start
        if start is not None and not self.soc_min <= start <= self.soc_max:
            raise InputError(
                f"is {start:g}, outside soc_min to soc_max",
                f"Write a value from {self.soc_min:g} to {self.soc_max:g}.",
                place="soc_start",
            )
        parts: list[BatteryCosts] = [self, *self.parts.values()]
        if self.kw is None and any(
            part.cost_per_kw or part.om_per_kw for part in parts
        ):
            raise InputError("has a cost per kW but no power", "Add kw.")
        return self


class OwnBattery(BatteryTable):
    """A battery behind a member's own meter."""

    charges_from: Literal["own", "allocation", "overflow"] = "own"
    bought: Bought = 1

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        self.allow_only_if(not self.existing, ["bought"], "new equipment")
        if self.agent and self.agent.plugin.bids:
            raise InputError(
                "makes offers, but a member's battery is part of its member's offer",
                "Move offer to the member's class, or make this a [[battery]].",
                place="agent",
            )
        return self
