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
    """A fixed price, paid at the purchase. Equipment of size 0 costs nothing."""
    om: Amount = 0.0
    """The fixed yearly cost of operation and maintenance."""
    lifetime: Annotated[float, Field(ge=0.1)] | None = None
    """The years until it is bought again. By default it never is. A part's lifetime
    defaults to that of the whole.
    """


class PvCosts(Costs):
    cost_per_kwp: Amount = 0.0
    """The price of each kWp, which is added to `cost`."""
    om_per_kwp: Amount = 0.0
    """The yearly upkeep of each kWp, which is added to `om`."""


class BatteryCosts(Costs):
    cost_per_kwh: Amount = 0.0
    """The price of each kWh of capacity, which is added to `cost`."""
    cost_per_kw: Amount = 0.0
    """The price of each kW of power, which is added to `cost`."""
    om_per_kwh: Amount = 0.0
    """The yearly upkeep of each kWh of capacity, which is added to `om`."""
    om_per_kw: Amount = 0.0
    """The yearly upkeep of each kW of power, which is added to `om`."""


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
    """The output in each interval, as one number or a list."""
    kwp: Amount | None = None
    """The size. Without `kwh`, `file` or `pattern`, the output is modelled from the
    weather. A file with `unit = "kWh/kWp"` is multiplied by the size.
    """
    output_kwp: Positive | None = None
    """The size that a given output belongs to, if that is not `kwp`. The output is
    multiplied by `kwp` / `output_kwp`.
    """
    modules: Modules | None = None
    """The size in whole modules. `"cover_demand"` takes the fewest whose first year's
    output covers the member's load and devices, or for a plant those of all households.
    """
    module_kwp: Annotated[float, Field(ge=0.001, le=10)] | None = None
    """The size of one module."""
    mount: Mount = "fixed"
    """Whether the modules are fixed, or how they follow the sun."""
    tilt: Annotated[float, Field(ge=0, le=90)] | None = None
    """Degrees from the horizontal. The default is the tilt that yields most."""
    azimuth: Annotated[float, Field(ge=0, le=360)] | None = None
    """Degrees clockwise from north, so 180 is south. By default the array faces the
    equator.
    """
    losses: Fraction = DEFAULT_PV_LOSSES
    """The share lost in the wiring, to dirt, and in the inverter at its nominal
    efficiency.
    """
    dc_ac_ratio: Annotated[float, Field(ge=0.5, le=5)] = DEFAULT_DC_AC_RATIO
    """The kWp divided by the most kW that the inverter delivers."""
    yield_kwh_per_kwp: Positive | None = None
    """The yield to which the first year is scaled. The results warn if it is more than
    20% from that of the weather.
    """
    degradation: Annotated[YearlyRate, Field(ge=0)] = 0.0
    """The share of the output that is lost each year. An array that is bought again
    starts new.
    """
    scale: Amount = 1.0
    """A factor on the output."""
    co2_g_per_kwh: Amount = 0.0
    """The life-cycle emissions of each kWh generated."""
    parts: dict[Name, PvCosts] = {}
    """Parts with their own costs and lifetimes, such as `inverter`."""
    existing: bool = False
    """Whether it is already there and paid for. It is then in the baseline, with its
    upkeep and replacements.
    """
    eligible: bool = False
    """Whether an existing array earns an incentive that is meant for new PV."""
    bought: Bought = 1
    """The first year of the run in which it is used, or `"by_choice"` to let the
    household decide.
    """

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
    """The capacity."""
    kw: Amount | None = None
    """The most power in each direction, at the terminals. By default there is no limit.
    """
    round_trip: Efficiency | None = None
    """The efficiency of charging and then discharging, which is 0.9 if none is given.
    Its square root applies in each direction.
    """
    charge_efficiency: Efficiency | None = None
    """The share of the charged energy that is stored. It replaces `round_trip`."""
    discharge_efficiency: Efficiency | None = None
    """The share of the energy taken from the cells that is delivered. It replaces
    `round_trip`.
    """
    soc_min: Fraction = 0.0
    """The lowest state of charge."""
    soc_max: Fraction = 1.0
    """The highest state of charge."""
    soc_start: Fraction | None = None
    """The state of charge at the start. The default is `soc_min`."""
    dispatch: Dispatch = SELF_CONSUMPTION
    """When it charges and discharges. The default is `"self_consumption"`."""
    fade: Annotated[YearlyRate, Field(ge=0)] = 0.0
    """The share of the capacity that is lost in each year of its age."""
    cycle_life: Annotated[float, Field(ge=10)] | None = None
    """The full cycles until it is bought again, unless its `lifetime` ends first. One
    cycle takes its usable capacity, as new, from the cells.
    """
    om_per_kwh_cycled: Amount = 0.0
    """The upkeep for each kWh that is charged or discharged."""
    co2_g_per_kwh: Amount = 0.0
    """The life-cycle emissions of each kWh charged."""
    parts: dict[Name, BatteryCosts] = {}
    """Parts with their own costs and lifetimes."""
    existing: bool = False
    """Whether it is already there and paid for. It is then in the baseline, with its
    upkeep and replacements.
    """
    agent: BatteryAgent | None = None
    """Your own subclass of `commonwatt.Battery`."""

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
    """Whether it stores only its member's own surplus, or also its allocation or the
    community's overflow.
    """
    bought: Bought = 1
    """The first year of the run in which it is used, or `"by_choice"` to let the
    household decide.
    """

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
