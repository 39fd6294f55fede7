"""A member's whole tariff, from its preset, the scenario's keys and its own."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.schema.series import Indexed
from commonwatt.config.schema.tariff import Preset, Tariff
from commonwatt.config.shipped import preset
from commonwatt.config.validation import validate


def combine(layers: Sequence[Tariff]) -> Tariff:
    """Later layers override earlier ones key by key.

    Only the last preset named counts. It replaces what earlier layers say of the keys
    that it has, so a building on another preset inherits none of the homes' charges.
    """
    named = [index for index, layer in enumerate(layers) if layer.preset]
    first = named[-1] if named else 0
    keys = _overlay({}, layers[:first])
    if name := layers[first].preset:
        contracted_kw = _overlay({}, layers).get("contracted_kw")
        keys |= _overlay({}, list(_preset_layers(name, contracted_kw)))
    _check_removals(layers)
    return Tariff.model_construct(**_overlay(keys, layers[first:]))


def check_complete(tariff: Tariff, *, exports: bool) -> None:
    """Refuse a combined tariff from which a bill could not be drawn up."""
    if tariff.buy is None:
        remedy = "Give the price per kWh bought, here or in [tariff], or a preset."
        raise InputError("is missing", remedy, place="buy")
    if tariff.sell is None and exports:
        remedy = "Give the price per kWh exported, here or in [tariff]; 0 if unpaid."
        raise InputError("is missing", remedy, place="sell")
    for name, charge in tariff.billed_charges.items():
        if charge.basis.startswith("per_kw_") and tariff.contracted_kw is None:
            remedy = f'Give it: the charge "{name}" is per kW.'
            raise InputError("is missing", remedy, place="contracted_kw")
    for place, price in prices_of(tariff):
        if isinstance(price, dict):
            _check_periods(price, tariff.period_names, place)


def prices_of(tariff: Tariff) -> Iterator[tuple[str, Any]]:
    """Every price in a tariff, with its key."""
    for key, price in (("buy", tariff.buy), ("sell", tariff.sell)):
        if isinstance(price, Indexed):
            yield f"{key}.market", price.market
            yield f"{key}.plus", price.plus
        else:
            yield key, price
    for name, charge in tariff.billed_charges.items():
        yield f"charges.{name}.per_kwh", charge.per_kwh


@cache
def tariff_preset(name: str) -> Preset:
    return validate(Preset, preset("tariffs", name, place="preset"))


def _preset_layers(name: str, contracted_kw: float | None) -> Iterator[Tariff]:
    own = tariff_preset(name)
    if own.preset:
        yield from _preset_layers(own.preset, contracted_kw)
    yield own
    if not own.bands:
        return
    for band in own.bands:
        if contracted_kw is not None and contracted_kw <= band.up_to_kw:
            yield band
            return
    raise InputError(
        "is missing" if contracted_kw is None else f"is {contracted_kw:g}",
        f"The preset has prices for contracts of up to {own.bands[-1].up_to_kw:g} kW: "
        "give the member's, or write out its tariff.",
        place="contracted_kw",
    )


def _overlay(keys: dict[str, Any], layers: Sequence[Tariff]) -> dict[str, Any]:
    keys = dict(keys)
    for layer in layers:
        for key in layer.model_fields_set & Tariff.model_fields.keys():
            old, new = keys.get(key), getattr(layer, key)
            # Charges are amended by name; prices by period too, while the periods stay.
            amends = key == "charges" or not layer.states("periods")
            both_tables = isinstance(old, dict) and isinstance(new, dict)
            keys[key] = old | new if amends and both_tables else new
    return keys


def _check_removals(layers: Sequence[Tariff]) -> None:
    layers = list(layers)
    for layer in layers:  # grows by the presets named, and by those that they name
        layers += [tariff_preset(layer.preset)] if layer.preset else []
    known = [name for one in layers for name, charge in one.charges.items() if charge]
    for name in (name for one in layers for name in one.charges if name not in known):
        problem = "is empty, and there is no such charge to remove"
        raise InputError(problem, suggest(name, known), place=f"charges.{name}")


def _check_periods(prices: dict[str, Any], periods: list[str], place: str) -> None:
    for name in prices:
        if name not in periods:
            remedy = suggest(name, periods) if periods else "Add periods to the tariff."
            raise InputError("is not a period", remedy, place=f"{place}.{name}")
    for name in periods:
        if name not in prices:
            remedy = "Give a price for every period."
            raise InputError("is missing", remedy, place=f"{place}.{name}")
