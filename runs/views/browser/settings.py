"""The settings of the page's controls, and the scenario changes that they make."""

from collections.abc import Iterator
from typing import Any, TypeVar

from commonwatt.config.errors import InputError
from commonwatt.config.overrides import Tables
from commonwatt.config.schema.base import Amount, Number, Table
from commonwatt.config.schema.scenario import Scenario, document_of, participants_of
from commonwatt.config.validation import validate
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.runs.views.browser.options import with_options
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
    "entry_fee": "The entry fee",
    "membership_per_month": "The membership fee",
    "fee_per_kwp_year": "The fee for each kWp",
    "running_costs_per_year": "The running costs",
}
FEES = (
    "entry_fee",
    "membership_per_month",
    "fee_per_kwp_year",
    "running_costs_per_year",
)


class Terms(Table):
    """The settings that a fork can change too. None or empty keeps what there is."""

    rule: str | None = None
    mix: dict[str, Amount] = {}  # noqa: RUF012 (pydantic copies it)
    buy: Number | None = None
    sell: Number | None = None
    price: Number | None = None
    fee: Amount | None = None


class Settings(Terms):
    """The values of the controls. None or empty keeps the scenario's own value."""

    variant: str | None = None
    scheme: str | None = None  # "" is none at all
    coefficients: str | None = None
    shares: dict[str, Amount] = {}  # noqa: RUF012 (fixed coefficients, in any unit)
    pv_percent: Amount | None = None
    home_battery: Amount | None = None  # kWh, as is the next
    community_battery: Amount | None = None
    dispatch: str | None = None
    entry_fee: Amount | None = None
    membership_per_month: Amount | None = None
    fee_per_kwp_year: Amount | None = None
    running_costs_per_year: Amount | None = None
    payout: str | None = None
    options: dict[str, str] = {}  # noqa: RUF012 (of agents and assets, as typed)
    seed: int | None = None


Read = TypeVar("Read", bound=Terms)


def read_settings(typed: dict[str, Any]) -> Settings:
    """Validate the page's settings. Numbers arrive as text, and may be blank."""
    return _read(Settings, typed)


def read_terms(typed: dict[str, Any]) -> Terms:
    """Validate the settings of a fork."""
    return _read(Terms, typed)


def _read(kind: type[Read], typed: dict[str, Any]) -> Read:
    values = {
        key: _number(key, value) if key in _TYPED and isinstance(value, str) else value
        for key, value in typed.items()
    }
    try:
        return validate(kind, values)
    except InputError as error:
        place = _TYPED.get(error.place, error.place)
        raise InputError(error.problem, error.remedy, place=place) from None


def prepared(scenario: Scenario, settings: Settings, cache: InputCache) -> Inputs:
    """Return the inputs of `scenario` with `settings` applied to it."""
    if settings.variant is not None:
        scenario = scenario.with_variant(settings.variant)
    _check_size(scenario)
    if settings.scheme is not None and settings.scheme != (scenario.scheme or ""):
        scenario = scenario.with_changes({"scheme": settings.scheme or {}})
    if changes := dict(_changes(scenario, settings)):
        scenario = scenario.with_changes(changes)
    if settings.shares:
        shares = _fractions(settings.shares)
        scenario = scenario.with_changes({"sharing.coefficients": shares})
    if any(settings.options.values()):
        scenario = with_options(scenario, settings.options)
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


def changes_of_terms(scenario: Scenario, terms: Terms) -> Iterator[tuple[str, Any]]:
    """Yield the keys and values that put a scenario, or a fork, on these terms."""
    for key in ("rule", "price", "fee"):
        if (value := getattr(terms, key)) is not None:
            yield f"sharing.{key}", value
    if terms.mix:
        yield "household.*.strategy", _strategy(terms.mix)

    # A price set on each member applies to all three bills, and overrides any preset.
    if prices := terms.model_dump(include={"buy", "sell"}, exclude_none=True):
        for kind in ("household", "plant"):
            if getattr(scenario, kind):
                yield f"{kind}.*.tariff", prices
        tables = document_of(scenario).resolve()
        for kind, is_billed in (("tertiary", "member"), ("battery", "strategy")):
            if entries := [own for own in tables.get(kind) or [] if own.get(is_billed)]:
                yield kind, {own["name"]: {"tariff": prices} for own in entries}
        if scenario.sharing.one_meter:
            yield "sharing.one_meter", prices


def _changes(scenario: Scenario, settings: Settings) -> Iterator[tuple[str, Any]]:
    yield from changes_of_terms(scenario, settings)
    if settings.seed is not None:
        yield "seed", settings.seed
    if settings.community_battery is not None and scenario.battery:
        yield "battery.*.kwh", settings.community_battery
    if settings.coefficients or settings.shares:
        # A word clears the scenario's own table, into which new shares would be merged.
        yield "sharing.coefficients", settings.coefficients or "equal"
    if account := settings.model_dump(include={*FEES, "payout"}, exclude_none=True):
        # Without an account nothing is paid out, and a new fee must not change that.
        yield "account", account if scenario.account else {"payout": "keep"} | account


def _fractions(weights: dict[str, float]) -> dict[str, float]:
    if not (total := sum(weights.values())):
        raise InputError("The shares are all zero", "Give one member a share.")
    return {name: weight / total for name, weight in weights.items()}


def _strategy(mix: dict[str, float]) -> Tables:
    used = {name: weight for name, weight in mix.items() if weight}
    if not used:
        raise InputError("The strategy mix is empty", "Give one strategy a share.")
    return {"choice": [{"name": name} for name in used], "weights": [*used.values()]}
