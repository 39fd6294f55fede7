"""The settings of the page's controls, and the scenario changes that they make."""

from collections.abc import Iterator
from typing import Any

from commonwatt.config.errors import InputError
from commonwatt.config.overrides import Tables
from commonwatt.config.schema.base import Amount, Number, Table
from commonwatt.config.schema.scenario import Scenario, document_of, participants_of
from commonwatt.config.validation import validate
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.runs.views.browser.sizes import redispatched, resized

# With more members, the marks are only a few pixels wide and the trades are too many.
MOST_MEMBERS = 500
_TYPED = {
    "home_battery": "The homes' battery size",
    "community_battery": "The community battery's size",
    "buy": "The price from the grid",
    "sell": "The price to the grid",
    "price": "The price between members",
    "fee": "The fee",
    "seed": "The seed",
}


class Settings(Table):
    """The values of the controls. None or empty keeps the scenario's own value."""

    variant: str | None = None
    rule: str | None = None
    mix: dict[str, Amount] = {}  # noqa: RUF012 (pydantic copies it)
    pv_percent: Amount | None = None
    home_battery: Amount | None = None  # kWh, as is the next
    community_battery: Amount | None = None
    dispatch: str | None = None
    buy: Number | None = None
    sell: Number | None = None
    price: Number | None = None
    fee: Amount | None = None
    seed: int | None = None


def read_settings(typed: dict[str, Any]) -> Settings:
    """Validate the page's settings. Numbers arrive as text, and may be blank."""
    values = {
        key: _number(key, value) if key in _TYPED and isinstance(value, str) else value
        for key, value in typed.items()
    }
    try:
        return validate(Settings, values)
    except InputError as error:
        place = _TYPED.get(error.place, error.place)
        raise InputError(error.problem, error.remedy, place=place) from None


def prepared(scenario: Scenario, settings: Settings, cache: InputCache) -> Inputs:
    """Return the inputs of `scenario` with `settings` applied to it."""
    if settings.variant is not None:
        scenario = scenario.with_variant(settings.variant)
    _check_size(scenario)
    if changes := dict(_changes(scenario, settings)):
        scenario = scenario.with_changes(changes)
    inputs = prepare(scenario, cache)
    factor = 1 if settings.pv_percent is None else settings.pv_percent / 100
    if factor != 1 or settings.home_battery is not None:
        scenario = resized(inputs, factor, settings.home_battery)
    if settings.dispatch is not None:
        scenario = redispatched(scenario, settings.dispatch)
    return inputs if scenario is inputs.scenario else prepare(scenario, cache)


def _number(key: str, typed: str) -> float | None:
    if not typed.strip():
        return None
    try:
        return int(typed) if key == "seed" else float(typed)
    except ValueError:
        kind = "a whole number" if key == "seed" else "a number with a decimal point"
        raise InputError(
            f'cannot be "{typed[:40]}"',
            f"Write {kind}, or leave it blank for the scenario's own.",
            place=_TYPED[key],
        ) from None


def _check_size(scenario: Scenario) -> None:
    members = len(participants_of(scenario).members)
    if members > MOST_MEMBERS:
        problem = (
            f"has {members:,} members, and the browser view draws at most "
            f"{MOST_MEMBERS}"
        )
        remedy = (
            "Watch a sample, as with --set household.NAME.count=100; "
            "`commonwatt run` takes them all."
        )
        raise document_of(scenario).locate(InputError(problem, remedy))


def _changes(scenario: Scenario, settings: Settings) -> Iterator[tuple[str, Any]]:
    for key in ("rule", "price", "fee"):
        if (value := getattr(settings, key)) is not None:
            yield f"sharing.{key}", value
    if settings.seed is not None:
        yield "seed", settings.seed
    if settings.mix:
        yield "household.*.strategy", _strategy(settings.mix)
    if settings.community_battery is not None and scenario.battery:
        yield "battery.*.kwh", settings.community_battery

    # A price set on each member applies to all three bills, and overrides any preset.
    if prices := settings.model_dump(include={"buy", "sell"}, exclude_none=True):
        for kind in ("household", "plant"):
            if getattr(scenario, kind):
                yield f"{kind}.*.tariff", prices
        if bidding := [battery for battery in scenario.battery if battery.strategy]:
            yield "battery", {battery.name: {"tariff": prices} for battery in bidding}


def _strategy(mix: dict[str, float]) -> Tables:
    used = {name: weight for name, weight in mix.items() if weight}
    if not used:
        raise InputError("The strategy mix is empty", "Give one strategy a share.")
    return {"choice": [{"name": name} for name in used], "weights": [*used.values()]}
