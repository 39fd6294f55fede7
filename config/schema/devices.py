"""Loads that can wait: vehicles, appliances, heaters and a share of any load."""

import re
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import Efficiency, Fraction
from commonwatt.config.schema.equipment import Costs
from commonwatt.config.schema.series import Amounts

Control = Literal["at_once", "solar", "cheapest", "market", "coordinated"]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def hour_of(time: float | str) -> float:
    if not isinstance(time, str):
        return time
    hours, minutes = time.split(":")
    return int(hours) + int(minutes) / 60


def _on_the_clock(time: float | str) -> float | str:
    is_readable = not isinstance(time, str) or re.fullmatch(r"\d\d?:[0-5]\d", time)
    if not (is_readable and 0 <= hour_of(time) <= 24):
        remedy = 'Write one such as "18:30", or hours from 0 to 24, such as 18.5.'
        raise InputError(f"is {time!r}, which is not a time of day", remedy)
    return time


def _form(time: Any) -> str | None:
    is_number = isinstance(time, int | float)
    return "<number>" if is_number else "<word>" if isinstance(time, str) else None


TimeOfDay = Annotated[
    Annotated[float, Tag("<number>")] | Annotated[str, Tag("<word>")],
    Discriminator(
        _form,
        custom_error_type="form",
        custom_error_message='must be a time in quotes, as "18:30", or hours, as 18.5',
    ),
    AfterValidator(_on_the_clock),
]
Spread = Annotated[float, Field(ge=0, le=4)]
# Room for a depot or a large building, but not for a home's figure in W or Wh.
Power = Annotated[float, Field(ge=0.001, le=1000)]
HeatStore = Annotated[float, Field(ge=0, le=5000)]


def hours_between(first: float | str, then: float | str) -> float:
    """Return the hours from one time of day to the next. Equal times are 24 apart."""
    return (hour_of(then) - hour_of(first)) % 24 or 24.0


class Vehicle(Costs):
    """An electric vehicle. Its kWh are counted at the plug, with the charger's
    losses.
    """

    kind: ClassVar[str] = "vehicle"

    daily_kwh: Annotated[float, Field(ge=0, le=2000)]
    """The mean energy that it lacks when it arrives. It is due to be full when it
    leaves.
    """
    control: Literal[Control, "vehicle_to_home"] = "at_once"
    """When it charges."""
    arrival: TimeOfDay = "18:00"
    """The mean time at which it is plugged in, as `"18:30"` or in hours as `18.5`."""
    departure: TimeOfDay = "07:30"
    """The mean time at which it leaves. If that is later in the day than the arrival,
    it leaves on the same day, as at a workplace.
    """
    days: Annotated[list[Weekday], Field(min_length=1)] = [*WEEKDAYS]
    """The days on which it is driven, by default all. One that stays overnight remains
    plugged in on the other days.
    """
    spread_h: Spread = 1.0
    """The standard deviation of each day's two times. They are normally distributed,
    within 2.5 deviations.
    """
    spread: Fraction = 0.4
    """The standard deviation of each day's energy, divided by its mean. It is
    lognormal, and at most `battery_kwh`.
    """
    kw: Power = 7.4
    """The charger's most power, in each direction."""
    battery_kwh: Annotated[float, Field(gt=0, le=2000)] = 60.0
    """The energy of a full charge."""
    round_trip: Efficiency = 0.8
    """For `"vehicle_to_home"`: what the home gets for each kWh that is put back. Wear
    is not counted.
    """
    soc_min: Fraction = 0.3
    """For `"vehicle_to_home"`: the charge that is never lent to the home."""

    @property
    def is_drawn(self) -> bool:
        return bool(self.spread or self.spread_h)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.daily_kwh > self.battery_kwh:
            raise InputError(
                f"is {self.daily_kwh:g}, more than the battery's {self.battery_kwh:g}",
                "Give one day's energy, or raise battery_kwh.",
                place="daily_kwh",
            )
        return self


class Appliance(Costs):
    """An appliance that runs at some time between `ready` and `done_by`."""

    kind: ClassVar[str] = "appliance"

    kwh: Annotated[float, Field(gt=0, le=300)]
    """The energy of one run."""
    hours: Annotated[float, Field(ge=0.01, le=24)] = 2.0
    """The length of one run."""
    control: Control = "at_once"
    """When it starts."""
    ready: TimeOfDay = "08:00"
    """The mean time at which it is loaded."""
    done_by: TimeOfDay = "20:00"
    """The time by which it must have finished."""
    runs_per_week: Annotated[float, Field(ge=0, le=7)] = 4.0
    """The mean number of runs in a week. The days are drawn at random, with at most one
    run on each.
    """
    spread_h: Spread = 1.0
    """The standard deviation of `ready`. There is always enough time left for the run.
    """

    @property
    def kw(self) -> float:
        return self.kwh / self.hours

    @property
    def is_drawn(self) -> bool:
        return bool(self.spread_h or self.runs_per_week < 7)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.hours > (span_h := hours_between(self.ready, self.done_by)) + 1e-9:
            raise InputError(
                f"is {self.hours:g}, but from ready to done_by is only {span_h:g} h",
                "Shorten the run, or allow it more time.",
                place="hours",
            )
        return self


class Heater(Costs):
    """A heater with a store. `kw` is electric power, and all its kWh are heat."""

    kind: ClassVar[str]

    annual_kwh: Annotated[float, Field(ge=0, le=2e6)] | None = None
    """The heat that is needed in a year. Give either this or `heat_kwh`."""
    heat_kwh: Amounts | None = None
    """The heat that is needed in each interval."""
    control: Control = "at_once"
    """When it heats."""
    kw: Power
    """The most electric power."""
    store_kwh: HeatStore
    """The heat that the tank or the building holds above the lowest comfortable
    temperature.
    """
    loss_per_day: Annotated[Fraction, Field(le=0.99)] = 0.15
    """The share of the stored heat that is lost in a day."""
    cop: Annotated[float, Field(ge=0.1, le=10)] | None = None
    """The heat delivered for each kWh drawn. A heat pump's default follows the weather.
    """

    @property
    def is_drawn(self) -> bool:
        return self.heat_kwh is None

    @model_validator(mode="after")
    def _check_need(self) -> Self:
        return self.need_one_of("annual_kwh", "heat_kwh")


class WaterHeater(Heater):
    kind = "water_heater"

    annual_kwh: Annotated[float, Field(ge=0, le=1e6)] | None = None
    kw: Power = 2.0
    store_kwh: HeatStore = 8.0
    cop: Annotated[float, Field(ge=0.1, le=10)] = 1.0


class HeatPump(Heater):
    kind = "heat_pump"

    kw: Power = 3.0
    store_kwh: HeatStore = 10.0
    heats_below_c: Annotated[float, Field(ge=-20, le=30)] = 15.0
    """The outdoor temperature below which the building needs heat."""
    flow_c: Annotated[float, Field(ge=20, le=80)] = 45.0
    """The temperature of the heating water, from which the COP is computed."""

    @model_validator(mode="after")
    def _check_weather_keys(self) -> Self:
        self.allow_one_of("cop", "flow_c")
        is_modelled = self.states("annual_kwh")
        return self.allow_only_if(is_modelled, ["heats_below_c"], "annual_kwh")


class Flexible(Costs):
    """A `share` of each interval's load, which may wait for up to `within_h`."""

    kind: ClassVar[str] = "flexible"
    is_drawn: ClassVar[bool] = False

    share: Fraction
    """The share of the load that may wait."""
    within_h: Annotated[float, Field(ge=0, le=24)] = 6.0
    """The longest time that it may wait."""
    control: Control = "cheapest"
    """When the waiting load runs."""


Device = Vehicle | Appliance | Heater | Flexible
Vehicles = Annotated[
    Annotated[Vehicle, Tag("<one>")]
    | Annotated[list[Vehicle], Field(min_length=1, max_length=100), Tag("<many>")],
    Discriminator(lambda value: "<many>" if isinstance(value, list) else "<one>"),
]
