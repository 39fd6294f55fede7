"""A member's whole tariff, from its preset, the scenario's keys and its own."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.schema.conditions import Facts
from commonwatt.config.schema.series import Indexed
from commonwatt.config.schema.tariff import (
    BUILT_IN_LINES,
    Band,
    Case,
    ChargeTable,
    Preset,
    Tariff,
    period_names,
)
from commonwatt.config.shipped import preset
from commonwatt.config.validation import validate

_CONSUMERS_KEYS = {"charges", "shared_factors", "vat_tiers", "credit_lowers_vat"}
_CONSUMERS_KEYS |= {"credit_cap", "credit_bank", "buy_includes"}
_CONSUMERS_KEYS |= {"regulated_price_includes"}
_BASES_OF_CHARGES = ("per_kwh", "per_kw_peak", "share")
_TERMS_OF_CHARGES = {"on", "during", "vat", "years", "invoiced_apart"}
_OFF_GRID = {"charges": {}, "export_limit_kw": 0.0, "import_limit_kw": 0.0}


def cases_of(preset: str | None) -> list[Case]:
    return [case for one in _lineage(preset) for case in one.cases]


def cases_that_apply(layers: Sequence[Tariff], facts: Facts) -> list[Case]:
    """Return the cases of the last preset named that hold for a member."""
    name = next((layer.preset for layer in reversed(layers) if layer.preset), None)
    if cases := cases_of(name):
        option = next((one.option for one in reversed(layers) if one.option), None)
        facts = facts._replace(
            contracted_kw=_contracted_kw(name, layers), option=option
        )
    return [case for case in cases if case.when.holds(facts)]


def check_needs(cases: Sequence[Case], layers: Sequence[Tariff]) -> None:
    """Refuse a tariff that leaves out a key for which its preset has no figure."""
    stated = {key for layer in layers for key in layer.model_fields_set}
    stated |= {f"charges.{name}" for layer in layers for name in layer.charges}
    for case in cases:
        if missing := [key for key in case.needs if key not in stated]:
            remedy = f"{case.note} Give {' and '.join(missing)} from the contract."
            if case.when.contracted_above_kw and (kw := _contracted_kw(None, layers)):
                remedy += (
                    f" Its power is {kw:g} kW, by contracted_kw or else by the "
                    "highest hourly load."
                )
            raise InputError("is missing", remedy, place=missing[0])


def combine(layers: Sequence[Tariff], cases: Sequence[Case] = ()) -> Tariff:
    """Lay each layer over the earlier ones, key by key.

    Only the last preset named counts, with those of its `cases` that apply. It replaces
    what earlier layers say of the keys that it has, so a building on another preset
    inherits none of the homes' charges.
    """
    named = [index for index, layer in enumerate(layers) if layer.preset]
    first = named[-1] if named else 0
    keys = _overlay({}, layers[:first])
    if name := layers[first].preset:
        # A preset's contracted power only stands in for one that nobody states.
        power = {key: keys[key] for key in keys.keys() & {"contracted_kw"}}
        shipped = _preset_layers(name, _contracted_kw(name, layers), cases)
        keys = keys | _overlay({}, list(shipped)) | power
    _check_amendments(layers)
    tariff = Tariff.model_construct(**_overlay(keys, layers[first:]))
    return tariff if tariff.connected else tariff.model_copy(update=_OFF_GRID)


def for_a_plant(tariff: Tariff, own_layers: Sequence[Tariff]) -> Tariff:
    """Return the tariff without its consumers' charges, unless the plant states
    them.
    """
    keys = {
        key: getattr(tariff, key) for key in tariff.model_fields_set - _CONSUMERS_KEYS
    }
    return Tariff.model_construct(**_overlay(keys, own_layers))


def check_complete(tariff: Tariff, *, exports: bool) -> None:
    """Refuse a combined tariff from which a bill could not be drawn up."""
    if tariff.buy is None:
        remedy = "Give the price per kWh bought, here or in [tariff], or a preset."
        raise InputError("is missing", remedy, place="buy")
    if tariff.sell is None and exports and tariff.export_limit_kw != 0:
        remedy = "Give the price per kWh exported, here or in [tariff]; 0 if unpaid."
        raise InputError("is missing", remedy, place="sell")
    if getattr(tariff.sell, "market", None) == "sell":
        raise InputError(
            "cannot follow itself", "Give the market's price.", place="sell"
        )
    for place, price in prices_of(tariff):
        if isinstance(price, dict):
            _check_periods(price, tariff, place)
    _check_option(tariff)
    _check_charges(tariff)
    _check_power_periods(tariff)
    tariff.allow_only_if(bool(tariff.net_metering), ["exchange_ratio"], "net_metering")
    tariff.allow_only_if(
        "credit_cap" in tariff.model_fields_set or not tariff.credit_bank,
        ["credit_bank"],
        "credit_cap",
    )
    if tariff.net_metering:
        tariff.allow_one_of("net_metering", "credit_cap")


def prices_of(tariff: Tariff) -> Iterator[tuple[str, Any]]:
    """Yield every price in a tariff, with its key."""
    prices = {"buy": tariff.buy, "sell": tariff.sell}
    prices |= {
        f"charges.{n}.per_kwh": c.per_kwh for n, c in tariff.billed_charges.items()
    }
    for key, price in prices.items():
        yield from parts_of(key, price)


def parts_of(key: str, price: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(price, Indexed):
        yield f"{key}.market", price.market
        yield f"{key}.plus", price.plus
    else:
        yield key, price


def _check_charges(tariff: Tariff) -> None:
    def check(names: Iterable[str], known: list[str], what: str, place: str) -> None:
        for name in names:
            if name not in known:
                problem = f'names "{name}", which is not {what}'
                raise InputError(problem, suggest(name, known), place=place)

    stated = {name: charge for name, charge in tariff.charges.items() if charge}
    periods = period_names([*tariff.periods, *tariff.network_periods])
    lines = [
        *BUILT_IN_LINES,
        *(n for n in tariff.charges if not (n in stated and stated[n].share)),
    ]
    check(tariff.credit_cap or [], ["energy", *lines[3:]], "a charge", "credit_cap")
    by_kwh = [
        n
        for n, c in stated.items()
        if c.on == "import" and isinstance(c.per_kwh, float | list | dict)
    ]
    check(tariff.shared_factors, by_kwh, "a charge per kWh imported", "shared_factors")
    on_imports = [n for n, c in stated.items() if c.on == "import" and c.per_kwh]
    what = "a charge per kWh imported"
    check(tariff.buy_includes or [], on_imports, what, "buy_includes")
    for name, charge in stated.items():
        if name in BUILT_IN_LINES:
            remedy = "Give the charge another name."
            raise InputError("is a line of every bill", remedy, place=f"charges.{name}")
        check(charge.of, lines, "a charge or an earlier tax", f"charges.{name}.of")
        check(charge.during, periods, "a period", f"charges.{name}.during")
        lines.append(name)
        if any("kw" in key for key in charge.fixed) and tariff.contracted_kw is None:
            remedy = f'Give it: the charge "{name}" is per kW.'
            raise InputError("is missing", remedy, place="contracted_kw")


def _check_option(tariff: Tariff) -> None:
    if tariff.option is None:
        return
    known = [name for case in cases_of(tariff.preset) for name in case.when.option]
    if tariff.option not in known:
        remedy = "Remove it, and give periods and buy."
        raise InputError(
            f'is "{tariff.option}", which is not an option of this tariff\'s preset',
            suggest(tariff.option, dict.fromkeys(known)) if known else remedy,
            place="option",
        )
    if not isinstance(tariff.buy, dict):
        raise InputError(
            "has no effect, because buy is not given by period",
            "Remove buy to take the preset's prices, or give one for each period.",
            place="option",
        )


def _check_power_periods(tariff: Tariff) -> None:
    """Refuse contracted powers by period that do not match the prices per kW."""
    if not isinstance(tariff.contracted_kw, dict):
        return
    prices = [p for one in tariff.billed_charges.values() for p in one.fixed.values()]
    priced = dict.fromkeys(n for p in prices if isinstance(p, dict) for n in p)
    for period in tariff.contracted_kw:
        if priced and period not in priced:
            raise InputError(
                "is not a period in which power is billed",
                suggest(period, priced),
                place=f"contracted_kw.{period}",
            )
    for period in priced:
        if period not in tariff.contracted_kw:
            remedy = f"Give the power for each of {', '.join(priced)}, or one for all."
            raise InputError("is missing", remedy, place=f"contracted_kw.{period}")


@cache
def tariff_preset(name: str) -> Preset:
    return validate(Preset, preset("tariffs", name, place="preset"))


def _lineage(name: str | None) -> list[Preset]:
    """Return a preset after the presets that it builds on."""
    return [*_lineage(tariff_preset(name).preset), tariff_preset(name)] if name else []


def _contracted_kw(preset: str | None, layers: Sequence[Tariff]) -> float | None:
    kw = _overlay({}, [*_lineage(preset), *layers]).get("contracted_kw")
    return Tariff.model_construct(contracted_kw=kw).highest_contracted_kw


def _preset_layers(
    name: str, contracted_kw: float | None, cases: Sequence[Case]
) -> Iterator[Tariff]:
    for own in _lineage(name):
        yield own
        if own.bands:
            yield _band(own, contracted_kw)
        yield from (case for case in cases if case in own.cases)


def _band(preset: Preset, contracted_kw: float | None) -> Band:
    for band in preset.bands:
        if contracted_kw is not None and contracted_kw <= band.up_to_kw:
            return band
    most_kw = preset.bands[-1].up_to_kw
    raise InputError(
        "is missing" if contracted_kw is None else f"is {contracted_kw:g}",
        f"The preset has prices for contracts of up to {most_kw:g} kW: "
        "give the member's, or write out its tariff.",
        place="contracted_kw",
    )


def _overlay(keys: dict[str, Any], layers: Sequence[Tariff]) -> dict[str, Any]:
    keys = dict(keys)
    for layer in layers:
        for key in layer.model_fields_set & Tariff.model_fields.keys():
            old, new = keys.get(key), getattr(layer, key)
            # Charges are amended by name; prices by period too, while the periods stay.
            amends = key not in ("buy", "sell") or not layer.states("periods")
            both_tables = isinstance(old, dict) and isinstance(new, dict)
            if key == "charges" and old:
                new = {name: _repriced(old.get(name), new[name]) for name in new}
            keys[key] = old | new if amends and both_tables else new
    return keys


def _repriced(old: ChargeTable | None, new: ChargeTable | None) -> ChargeTable | None:
    """Return the amended charge. A new rate keeps the old terms, such as its VAT."""
    if not (old and new):
        return new
    if new.has_only_terms:
        return old.model_copy(update=new.model_dump(exclude_unset=True))
    if any(old.states(key) != new.states(key) for key in _BASES_OF_CHARGES):
        return new
    kept = _TERMS_OF_CHARGES & old.model_fields_set - new.model_fields_set
    return new.model_copy(update={key: getattr(old, key) for key in kept})


def _check_amendments(layers: Sequence[Tariff]) -> None:
    """Refuse the removal or amendment of a charge that no layer has."""
    presets = [one for layer in layers for one in _lineage(layer.preset)]
    parts = [part for one in presets for part in (one, *one.bands, *one.cases)]
    known = [
        name
        for layer in (*layers, *parts)
        for name, charge in layer.charges.items()
        if charge and not charge.has_only_terms
    ]
    # A change of scheme may have taken away a charge that the scenario removes.
    may_be_gone = any(one.consumers_only for one in presets)
    for name, charge in (item for layer in layers for item in layer.charges.items()):
        if name not in known and (charge or not may_be_gone):
            problem = (
                "has no rate, and there is no such charge to amend"
                if charge
                else "is empty, and there is no such charge to remove"
            )
            raise InputError(problem, suggest(name, known), place=f"charges.{name}")


def _check_periods(prices: dict[str, Any], tariff: Tariff, place: str) -> None:
    """Refuse prices by period unless they name all the supplier's or network's
    periods.
    """
    sets = [
        period_names(periods) for periods in (tariff.periods, tariff.network_periods)
    ]
    periods = max(
        sets,
        key=lambda names: (set(names) == prices.keys(), len(prices.keys() & names)),
    )
    for name in prices:
        if name not in periods:
            known = [*sets[0], *sets[1]]
            remedy = suggest(name, known) if known else "Add periods to the tariff."
            raise InputError("is not a period", remedy, place=f"{place}.{name}")
    for name in periods:
        if name not in prices:
            remedy = "Give a price for every period."
            raise InputError("is missing", remedy, place=f"{place}.{name}")
