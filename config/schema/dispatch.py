"""A battery's `dispatch`: when it charges and when it discharges."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from commonwatt.config.schema.base import Fraction, Positive, Table

Percentile = Annotated[float, Field(ge=0, le=100)]

PLANNING = ("optimal", "market")
_KEYS_BY_NAMES = {
    ("percentiles",): ["discharge_above", "charge_below", "history_days"],
    PLANNING: [
        "horizon",
        "look_ahead_days",
        "export",
        "grid_charging",
        "keep_charge",
        "gap",
        "time_limit_s",
    ],
}


class DispatchTable(Table):
    """How a battery decides when to charge and discharge."""

    name: Literal["self_consumption", "percentiles", "optimal", "market"]
    discharge_above: Annotated[
        Annotated[Literal["search"], Tag("<word>")]
        | Annotated[list[Percentile], Field(min_length=4, max_length=4), Tag("<list>")],
        Discriminator(lambda value: "<word>" if isinstance(value, str) else "<list>"),
    ] = "search"
    charge_below: Percentile = 25.0
    history_days: Annotated[int, Field(ge=1, le=365)] = 15
    horizon: Literal["day", "month", "year"] | None = None
    look_ahead_days: Annotated[int, Field(ge=0, le=31)] = 1
    export: bool = True
    grid_charging: bool = True
    keep_charge: bool = False
    gap: Fraction = 1e-4
    time_limit_s: Positive = 60.0

    @property
    def plans(self) -> bool:
        """Whether the battery follows the optimiser's plan."""
        return self.name in PLANNING

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        for names, keys in _KEYS_BY_NAMES.items():
            self.allow_only_if(self.name in names, keys, f'the dispatch "{names[0]}"')
        return self


def _named(value: Any) -> Any:
    return {"name": value} if isinstance(value, str) else value


Dispatch = Annotated[DispatchTable, BeforeValidator(_named)]
SELF_CONSUMPTION = DispatchTable(name="self_consumption")
