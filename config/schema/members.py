"""The entries that become agents: households, plants, batteries and buildings."""

import math
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import Fraction, Name, Table
from commonwatt.config.schema.equipment import Battery, Pv
from commonwatt.config.schema.series import Load
from commonwatt.config.schema.sharing import Strategy
from commonwatt.config.schema.tariff import Tariff


def _whole(owners: dict[str, float]) -> dict[str, float]:
    total = math.fsum(owners.values())
    # Loose enough for thirds written as 0.3333333; shares are then rescaled.
    if abs(total - 1) > 1e-6:
        raise InputError(
            f"has shares that sum to {total:.7g}, not 1",
            "Correct them, or leave owners out for equal shares.",
        )
    return owners


Owners = Annotated[dict[str, Fraction], AfterValidator(_whole)]


class Member(Table):
    """Whoever has a meter and a bill."""

    kind: ClassVar[str]

    name: Name
    count: Annotated[int, Field(ge=1)] | None = None
    tariff: Tariff | None = None
    baseline_tariff: Tariff | None = None
    alone_tariff: Tariff | None = None
    group: Name | None = None
    tags: list[Name] = []
    strategy: Strategy | None = None
    forecast_error: Fraction = 0.0

    @property
    def names(self) -> list[str]:
        if self.count is None:
            return [self.name]
        return [f"{self.name}-{number}" for number in range(1, self.count + 1)]


class Household(Member):
    kind = "household"

    load: Load
    pv: Pv | None = None
    battery: Battery | None = None


class Plant(Member):
    kind = "plant"

    pv: Pv
    owners: Owners | None = None


class Tertiary(Member):
    kind = "tertiary"

    load: Load
    profit_factor: Fraction = 0.5


class CommunityBattery(Battery):
    kind: ClassVar[str] = "battery"

    name: Name
    owners: Owners | None = None
    strategy: Strategy | None = None
    tariff: Tariff | None = None

    @model_validator(mode="after")
    def _check_tariff(self) -> Self:
        return self.allow_only_if(self.states("strategy"), ["tariff"], "a strategy")


class BiddingBattery(Member):
    """The meter and the bill of a community battery that trades in an auction."""

    kind = "battery"
