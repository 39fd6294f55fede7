"""Checks across tables: of names, of lengths, and of keys that must go together."""

from collections.abc import Iterator
from typing import Any

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.schema.members import CommunityBattery, MemberTable
from commonwatt.config.schema.tables import ScenarioTables
from commonwatt.config.schema.time import minutes_of
from commonwatt.config.tariff_layers import parts_of, prices_of


def check_across_tables(scenario: ScenarioTables, reserved_names: list[str]) -> None:
    entries: list[MemberTable] = [
        *scenario.household,
        *scenario.plant,
        *scenario.tertiary,
    ]
    if not entries:
        raise InputError("has no members", "Add a [[household]].")
    _check_names(scenario, entries, reserved_names)
    _check_lengths(scenario, entries)
    _check_grant(scenario, entries)
    _check_settlement(scenario)
    _check_batteries(scenario)


def _check_names(
    scenario: ScenarioTables, entries: list[MemberTable], reserved: list[str]
) -> None:
    taken = {name: f"the {name}" for name in reserved}
    named = [(entry.kind, name) for entry in entries for name in entry.names]
    groups = {e.group or e.name: e.kind for e in entries if e.count or e.group}
    named += [(kind, name) for name, kind in groups.items()]
    storing = [entry for entry in entries if getattr(entry, "battery", None)]
    named += [("battery", f"{name}.battery") for e in storing for name in e.names]
    named += [
        ("device", f"{n}.{d}") for e in entries for d in e.devices for n in e.names
    ]
    named += [("battery", battery.name) for battery in scenario.battery]
    named += [("feeder.junctions", name) for name in scenario.feeder.junctions]
    for kind, name in named:
        if name in taken:
            raise InputError(
                f'has a duplicate name: {taken[name]} is called "{name}" too',
                "Names are unique across all kinds: rename one.",
                place=f"{kind}.{name}",
            )
        taken[name] = f"a {kind}"


def _check_lengths(scenario: ScenarioTables, entries: list[MemberTable]) -> None:
    intervals = scenario.time.intervals
    span = "the run" if scenario.time.steps else "the year that is replayed"
    for place, series in _series(scenario, entries):
        if isinstance(series, list) and len(series) != intervals:
            raise InputError(
                f"is too {'short' if len(series) < intervals else 'long'}: it has "
                f"{len(series):,} values, and {span} has {intervals:,} intervals",
                "Give one value for each interval, or one number for all.",
                place=place,
            )


def _series(
    scenario: ScenarioTables, entries: list[MemberTable]
) -> Iterator[tuple[str, Any]]:
    named: list[MemberTable | CommunityBattery] = [*entries, *scenario.battery]
    tables = [("", scenario), ("sharing.", scenario.sharing)]
    for place, table in [*tables, *((f"{e.kind}.{e.name}.", e) for e in named)]:
        yield f"{place}load.kwh", getattr(getattr(table, "load", None), "kwh", None)
        yield from ((f"{place}pv.kwh", pv.kwh) for pv in getattr(table, "arrays", []))
        for name, device in getattr(table, "devices", {}).items():
            yield f"{place}{name}.heat_kwh", getattr(device, "heat_kwh", None)
        for key in ("tariff", "baseline_tariff", "alone_tariff", "one_meter"):
            if tariff := getattr(table, key, None):
                yield from ((f"{place}{key}.{k}", p) for k, p in prices_of(tariff))
    yield "grid.co2_g_per_kwh", scenario.grid.co2_g_per_kwh
    if isinstance(coefficients := scenario.sharing.coefficients, dict):
        yield from ((f"sharing.coefficients.{k}", c) for k, c in coefficients.items())
    for name, incentive in (
        scenario.account.incentives if scenario.account else {}
    ).items():
        place = f"account.incentives.{name}"
        yield from parts_of(f"{place}.per_kwh", incentive.per_kwh)
        for number, band in enumerate(incentive.bands, start=1):
            yield from parts_of(f"{place}.bands[{number}].per_kwh", band.per_kwh)


def _check_grant(scenario: ScenarioTables, entries: list[MemberTable]) -> None:
    grant, account = scenario.finance.grant, scenario.account
    granted = grant.share if grant and grant.amount is None else 0
    if account and granted + account.financed_share > 1 + 1e-9:
        raise InputError(
            "and the shares of the loan and the investor sum to more than 1",
            "All are shares of the full price: lower one.",
            place="finance.grant.share",
        )
    own = [
        part
        for e in entries
        for part in (*e.arrays, getattr(e, "battery", None), *e.all_assets.values())
    ]
    parts = [part for e in (*own, *scenario.battery) if e for part in e.parts]
    others = [name for e in entries for name in (*e.all_assets, *e.devices)]
    known = dict.fromkeys(["pv", "battery", *parts, *others])
    for key in ("grant", "tax_deduction"):
        aid = getattr(scenario.finance, key)
        for name in (aid.covers or []) if aid else []:
            if name not in known:
                problem = f'names "{name}", which is neither equipment nor a part'
                place = f"finance.{key}.covers"
                raise InputError(problem, suggest(name, known), place=place)


def _check_settlement(scenario: ScenarioTables) -> None:
    time, settlement = scenario.time, scenario.sharing.settlement
    minutes = minutes_of(settlement or time.step)
    if minutes <= time.step_minutes:
        return
    whole = time.intervals * time.step_minutes % minutes == 0
    if minutes % time.step_minutes or time.local_start.minute % minutes or not whole:
        raise InputError(
            f'is "{settlement}", which the steps of this run do not fill evenly',
            "Use a step that divides it, and start and end on its boundaries.",
            place="sharing.settlement",
        )


def _check_batteries(scenario: ScenarioTables) -> None:
    if sum(battery.coefficient or 0 for battery in scenario.battery) > 1 + 1e-9:
        problem = "has batteries whose coefficients sum to more than 1"
        raise InputError(problem, "Lower them.")
