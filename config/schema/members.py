"""The entries that become agents: households, plants, batteries and buildings."""

from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, ValidationInfo, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.plugins import ASSETS
from commonwatt.config.schema.agent import (
    Agent,
    HouseholdAgent,
    PlantAgent,
    TertiaryAgent,
)
from commonwatt.config.schema.asset import AssetTable
from commonwatt.config.schema.base import Amount, Fraction, Name, Shares, Table
from commonwatt.config.schema.change import MembershipPeriod, Year
from commonwatt.config.schema.conditions import LegalForm
from commonwatt.config.schema.devices import (
    Appliance,
    Device,
    Flexible,
    HeatPump,
    Vehicles,
    WaterHeater,
)
from commonwatt.config.schema.equipment import BatteryTable, OwnBattery, Pv
from commonwatt.config.schema.forecast import Forecast
from commonwatt.config.schema.series import Load, Meter
from commonwatt.config.schema.sharing import Strategy
from commonwatt.config.schema.tariff import Tariff

Arrays = Annotated[
    Annotated[Pv, Tag("<one>")]
    | Annotated[list[Pv], Field(min_length=1, max_length=20), Tag("<many>")],
    Discriminator(lambda value: "<many>" if isinstance(value, list) else "<one>"),
]
Owners = Annotated[
    Annotated[Literal["coefficients", "equal", "community"], Tag("<word>")]
    | Annotated[Shares, Tag("<shares>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<shares>"),
]


class MemberTable(Table):
    """The keys of every entry that has a meter and a bill."""

    kind: ClassVar[str]

    name: Name
    """A name that no other entry has. `grid` and `aggregator` are reserved."""
    count: Annotated[int, Field(ge=1)] | None = None
    """The number of members that the entry stands for. They are called `NAME-1`,
    `NAME-2` and so on.
    """
    tariff: Tariff | None = None
    """The keys in which the member's contract differs from `[tariff]`."""
    baseline_tariff: Tariff | None = None
    """The keys in which its contract differs in the baseline."""
    alone_tariff: Tariff | None = None
    """The keys in which its contract differs when it is alone."""
    group: Name | None = None
    """The group that it belongs to. The members of an entry with a `count` form a group
    with the entry's name.
    """
    tags: list[Name] = []
    """Words that rules can read, and by which the results are grouped."""
    partners: list[Name] = []
    """The members or groups that it prefers under the rule `bilateral`."""
    strategy: Strategy | None = None
    """How it makes its offers. The default is `"truthful"`."""
    forecast: Forecast = "exact"
    """What it knows of the future when it plans and offers."""
    forecast_error: Fraction = 0.0
    """The standard deviation of a random factor on the surplus or deficit that it
    expects.
    """
    price_noise: Fraction = 0.0
    """The most by which each price that it expects in the community is moved at random,
    as a share of the grid's price.
    """
    agent: Agent | None = None
    """Your own agent class."""
    wind: AssetTable | None = None
    """A wind turbine."""
    generator: AssetTable | None = None
    """A generator that burns fuel."""
    assets: dict[Name, AssetTable | None] = {}
    """Your own assets, by their registered names."""

    @property
    def all_assets(self) -> dict[str, AssetTable]:
        """The assets by their registered names, in the order in which they act."""
        named = {"wind": self.wind, **self.assets}
        # A generator is last, so that it covers only what the others leave.
        named["generator"] = named.pop("generator", None) or self.generator
        return {name: table for name, table in named.items() if table}

    @model_validator(mode="after")
    def _check_assets(self, info: ValidationInfo) -> Self:
        for name in ASSETS.shipped:
            if getattr(self, name) and self.assets.get(name):
                raise InputError(f"has both {name} and assets.{name}", "Keep only one.")
        folder = Path((info.context or {}).get("folder", ""))
        for name, table in self.all_assets.items():
            try:
                table.checked_options(name, folder)
            except InputError as error:
                raise error.at(
                    None, f"assets.{name}" if self.assets.get(name) else name
                ) from None
        return self

    @property
    def names(self) -> list[str]:
        if self.count is None:
            return [self.name]
        return [f"{self.name}-{number}" for number in range(1, self.count + 1)]

    @property
    def arrays(self) -> list[Pv]:
        pv = getattr(self, "pv", None)
        return pv if isinstance(pv, list) else [pv] if pv else []

    @property
    def devices(self) -> dict[str, Device]:
        return {}


class Consumer(MemberTable):
    """The keys that households and tertiary buildings have in common."""

    load: Load | None = None
    """Its consumption. Give either this or `meter`."""
    meter: Meter | None = None
    """Its measured import and export, if its load and its PV were not measured apart.
    """
    pv: Arrays | None = None
    """Its PV arrays. Each has its own costs and age."""
    battery: OwnBattery | None = None
    """Its own battery."""
    supply_points: Annotated[int, Field(ge=0, le=10**6)] = 1
    """The number of real homes or premises that it stands for. Only the report's counts
    and the account's fees use this. It does not scale the load.
    """
    auxiliary_kw: Amount = 0.0
    """The constant power that the new equipment draws. It is billed, but it is not in
    the baseline.
    """
    membership: MembershipPeriod | None = None
    """When it joins or leaves. By default it is a member throughout."""
    vehicle: Vehicles | None = None
    """Its electric vehicles."""
    water_heater: WaterHeater | None = None
    """An electric water heater with a tank."""
    heat_pump: HeatPump | None = None
    """A heat pump for space heating."""
    appliances: dict[Name, Appliance | None] = {}
    """Appliances that can wait, by any names."""
    flexible: Flexible | None = None
    """A share of its load that can wait."""

    @property
    def devices(self) -> dict[str, Device]:
        """The devices by their keys. Further vehicles are "vehicle-2" and so on."""
        first, *more = (
            self.vehicle if isinstance(self.vehicle, list) else [self.vehicle]
        )
        named: dict[str, Device | None] = {
            "vehicle": first,
            **{f"vehicle-{number}": one for number, one in enumerate(more, 2)},
            "water_heater": self.water_heater,
            "heat_pump": self.heat_pump,
            **{f"appliances.{name}": one for name, one in self.appliances.items()},
            "flexible": self.flexible,
        }
        return {name: device for name, device in named.items() if device}

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self.need_one_of("load" if self.meter is None else "meter")
        equipment: list[Pv | BatteryTable | AssetTable | None] = [
            *self.arrays,
            self.battery,
            *self.all_assets.values(),
        ]
        if self.meter and any(part and part.existing for part in equipment):
            raise InputError(
                "has a meter, whose readings hold its existing equipment already",
                "List only the equipment that would be added.",
            )
        return self.allow_one_of("load", "meter")


class HouseholdTable(Consumer):
    kind = "household"

    legal_form: LegalForm = "person"
    """Its legal form, on which some incentives and tax rules depend."""
    agent: HouseholdAgent | None = None
    """Your own subclass of `commonwatt.Household`."""


class PlantTable(MemberTable):
    kind = "plant"

    pv: Arrays | None = None
    """Its PV arrays. A plant needs these, or another asset."""
    owners: Owners | None = None
    """Who bears its costs and gets its income. The default is `"coefficients"` under
    the rule `coefficients`, unless sharing is virtual, and otherwise `"equal"`.
    """
    agent: PlantAgent | None = None
    """Your own subclass of `commonwatt.Plant`."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if not (self.pv or self.all_assets):
            raise InputError(
                "is missing", "Add it, or wind, a generator or an asset.", place="pv"
            )
        return self


class TertiaryTable(Consumer):
    """A building such as a shop or a school, which is a buyer or a member."""

    kind = "tertiary"

    member: bool = False
    """Whether it is a full member. If not, it is a buyer of the surplus that is left.
    """
    legal_form: LegalForm = "business"
    """Its legal form, on which some incentives and tax rules depend."""
    profit_factor: Fraction = 0.5
    """Where a buyer's price lies between the seller's export price (0) and its own
    import price (1).
    """
    agent: TertiaryAgent | None = None
    """Your own subclass of `commonwatt.Tertiary`."""

    @model_validator(mode="after")
    def _check_role(self) -> Self:
        return self.allow_only_if(not self.member, ["profit_factor"], "a buyer")


class CommunityBattery(BatteryTable):
    kind: ClassVar[str] = "battery"

    name: Name
    """A name that no other entry has."""
    owners: Owners | None = None
    """Who bears its costs and gets its income. The default is as for a plant."""
    coefficient: Fraction | None = None
    """Its share of the pool under the rule `coefficients`. The members divide the rest.
    """
    bought: Year = 1
    """The first year of the run in which it is used."""
    forecast: Forecast = "exact"
    """What it knows of the energy that the sharing will leave for it."""
    strategy: Strategy | None = None
    """How it bids in an auction. Without a strategy, it serves what the rule leaves."""
    tariff: Tariff | None = None
    """The keys in which its contract differs from `[tariff]`, if it bids."""

    @property
    def bids(self) -> bool:
        """Whether it makes offers of its own in an auction."""
        return bool(self.strategy or (self.agent and self.agent.plugin.bids))

    @model_validator(mode="after")
    def _check_role(self) -> Self:
        self.allow_only_if(not self.existing, ["bought"], "new equipment")
        self.allow_only_if(
            self.bought == 1, ["coefficient"], "a battery of the first year"
        )
        self.allow_only_if(not self.bids, ["dispatch"], "a battery that does not bid")
        return self.allow_only_if(self.bids, ["tariff"], "a strategy")


class BiddingBattery(MemberTable):
    """The meter and the bill of a community battery that trades in an auction."""

    kind = "battery"
