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
    count: Annotated[int, Field(ge=1)] | None = None
    tariff: Tariff | None = None
    baseline_tariff: Tariff | None = None
    alone_tariff: Tariff | None = None
    group: Name | None = None
    tags: list[Name] = []
    partners: list[Name] = []
    strategy: Strategy | None = None
    forecast: Forecast = "exact"
    forecast_error: Fraction = 0.0
    price_noise: Fraction = 0.0
    agent: Agent | None = None
    wind: AssetTable | None = None
    generator: AssetTable | None = None
    assets: dict[Name, AssetTable | None] = {}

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
    meter: Meter | None = None
    pv: Arrays | None = None
    battery: OwnBattery | None = None
    # How many real homes or premises the member stands for, in reports and fees.
    supply_points: Annotated[int, Field(ge=0, le=10**6)] = 1
    auxiliary_kw: Amount = 0.0
    membership: MembershipPeriod | None = None
    vehicle: Vehicles | None = None
    water_heater: WaterHeater | None = None
    heat_pump: HeatPump | None = None
    appliances: dict[Name, Appliance | None] = {}
    flexible: Flexible | None = None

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
    agent: HouseholdAgent | None = None


class PlantTable(MemberTable):
    kind = "plant"

    pv: Arrays | None = None
    owners: Owners | None = None
    agent: PlantAgent | None = None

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
    legal_form: LegalForm = "business"
    profit_factor: Fraction = 0.5
    agent: TertiaryAgent | None = None

    @model_validator(mode="after")
    def _check_role(self) -> Self:
        return self.allow_only_if(not self.member, ["profit_factor"], "a buyer")


class CommunityBattery(BatteryTable):
    kind: ClassVar[str] = "battery"

    name: Name
    owners: Owners | None = None
    coefficient: Fraction | None = None
    bought: Year = 1
    forecast: Forecast = "exact"
    strategy: Strategy | None = None
    tariff: Tariff | None = None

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
