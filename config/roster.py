"""Who takes part: every member by name, with all that the scenario says of it.

What no single table can check is checked here: names, owners, tariffs and lengths.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, get_args

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.plugins import is_auction
from commonwatt.config.schema.equipment import Battery, Pv
from commonwatt.config.schema.members import BiddingBattery, CommunityBattery, Member
from commonwatt.config.schema.series import Load
from commonwatt.config.schema.sharing import TRUTHFUL, StrategyTable
from commonwatt.config.schema.tariff import Tariff
from commonwatt.config.tariff_layers import check_complete, combine, prices_of

if TYPE_CHECKING:
    from commonwatt.config.schema.scenario import Scenario

GRID = "grid"
AGGREGATOR = "aggregator"

# The three bills: in the community, as things are today, and with own equipment only.
Basis = Literal["community", "baseline", "alone"]
BASES: tuple[Basis, ...] = get_args(Basis)

# What is not built yet, or only with the community, pays no fees without it.
_NO_CONTRACT = Tariff(buy=0.0)


@dataclass(frozen=True)
class Profile:
    """One member. Those drawn from one entry share its tables."""

    name: str
    kind: str
    place: str  # of its entry, for messages
    load: Load | None
    pv: Pv | None
    battery: Battery | None
    tariffs: dict[Basis, Tariff]
    group: str  # the name of its entry
    tags: list[str]
    strategy: StrategyTable
    bids: bool  # whether it states a strategy, which brings a buyer into an auction
    forecast_error: float
    profit_factor: float
    owners: dict[str, float] | None


@dataclass(frozen=True)
class Roster:
    members: list[Profile]  # households, plants, batteries that bid, then buyers
    batteries: list[CommunityBattery]
    # Each plant's and community battery's owners, with shares that sum to 1.
    owners: dict[str, dict[str, float]]

    @cached_property
    def names(self) -> list[str]:
        return [member.name for member in self.members]

    @cached_property
    def column(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.names)}

    @cached_property
    def inside(self) -> int:
        """How many members make up the community proper: all but the buyers."""
        return sum(member.kind != "tertiary" for member in self.members)


def make_roster(scenario: "Scenario") -> Roster:
    entries: list[Member] = [*scenario.household, *scenario.plant, *scenario.tertiary]
    if not entries:
        raise InputError("has no members", "Add a [[household]].")
    _check_names(scenario, entries)
    _check_lengths(scenario, entries)
    _check_grant(scenario, entries)

    bidding = [
        BiddingBattery(
            name=battery.name, strategy=battery.strategy, tariff=battery.tariff
        )
        for battery in scenario.battery
        if battery.strategy and is_auction(scenario.sharing.rule)
    ]
    members = []
    combined: dict[Hashable, Tariff] = {}
    for entry in (*scenario.household, *scenario.plant, *bidding, *scenario.tertiary):
        first = _profile(scenario, entry, combined)
        members += [replace(first, name=name) for name in entry.names]

    plants = [member for member in members if member.kind == "plant"]
    return Roster(members, scenario.battery, _owners(scenario, plants))


def _profile(
    scenario: "Scenario", entry: Member, combined: dict[Hashable, Tariff]
) -> Profile:
    place = f"{entry.kind}.{entry.name}"
    pv = getattr(entry, "pv", None)
    tariffs = {}
    for basis in BASES:
        key = "tariff" if basis == "community" else f"{basis}_tariff"
        layers = {
            "tariff": scenario.tariff,
            key: getattr(scenario, key),
            f"{place}.tariff": entry.tariff,
            f"{place}.{key}": getattr(entry, key),
        }
        stated = {at: layer for at, layer in layers.items() if layer is not None}
        # Members with the same layers get one object, and so one set of price series.
        identity = tuple(
            layer.model_dump_json(exclude_unset=True) if at.startswith(place) else at
            for at, layer in stated.items()
        )
        exports = pv is not None and (basis != "baseline" or pv.existing)
        try:
            if identity not in combined:
                combined[identity] = combine(list(stated.values()))
            check_complete(combined[identity], exports=exports)
        except InputError as error:
            raise error.at(None, _layer_at_fault(stated, error)) from None
        tariffs[basis] = combined[identity]
    if entry.kind == "plant" and pv and not pv.existing:
        tariffs["baseline"] = _NO_CONTRACT
    if entry.kind == "battery":
        tariffs["baseline"] = tariffs["alone"] = _NO_CONTRACT
    return Profile(
        name=entry.name,
        kind=entry.kind,
        place=place,
        load=getattr(entry, "load", None),
        pv=pv,
        battery=getattr(entry, "battery", None),
        tariffs=tariffs,
        group=entry.group or entry.name,
        tags=entry.tags,
        strategy=entry.strategy or TRUTHFUL,
        bids=entry.strategy is not None,
        forecast_error=entry.forecast_error,
        profit_factor=getattr(entry, "profit_factor", 0.0),
        owners=getattr(entry, "owners", None),
    )


def _layer_at_fault(layers: dict[str, Tariff], error: InputError) -> str:
    key = error.place.partition(".")[0]
    stating = [place for place, layer in layers.items() if layer.states(key)]
    return (stating or list(layers))[-1]


def _check_names(scenario: "Scenario", entries: list[Member]) -> None:
    taken = {GRID: "the grid", AGGREGATOR: "the aggregator"}
    named = [(entry.kind, name) for entry in entries for name in entry.names]
    groups = {
        entry.group or entry.name: entry
        for entry in entries
        if entry.count or entry.group
    }
    named += [(entry.kind, name) for name, entry in groups.items()]
    homes = [name for home in scenario.household if home.battery for name in home.names]
    named += [("battery", f"{name}.battery") for name in homes]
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


def _check_lengths(scenario: "Scenario", entries: list[Member]) -> None:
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


def _series(scenario: "Scenario", entries: list[Member]) -> Iterator[tuple[str, Any]]:
    named: list[Member | CommunityBattery] = [*entries, *scenario.battery]
    tables = [("", scenario), *((f"{e.kind}.{e.name}.", e) for e in named)]
    for place, table in tables:
        for key in ("load", "pv"):
            yield f"{place}{key}.kwh", getattr(getattr(table, key, None), "kwh", None)
        for key in ("tariff", "baseline_tariff", "alone_tariff"):
            if tariff := getattr(table, key, None):
                for price_key, price in prices_of(tariff):
                    yield f"{place}{key}.{price_key}", price


def _check_grant(scenario: "Scenario", entries: list[Member]) -> None:
    grant = scenario.finance.grant
    equipment = [getattr(e, key, None) for e in entries for key in ("pv", "battery")]
    parts = [part for e in (*equipment, *scenario.battery) if e for part in e.parts]
    known = dict.fromkeys(["pv", "battery", *parts])
    for name in (grant.covers or []) if grant else []:
        if name not in known:
            problem = f'names "{name}", which is neither equipment nor a part'
            remedy = suggest(name, known)
            raise InputError(problem, remedy, place="finance.grant.covers")


def _owners(scenario: "Scenario", plants: list[Profile]) -> dict[str, dict[str, float]]:
    households = [name for entry in scenario.household for name in entry.names]
    entries: list[Member] = [*scenario.household, *scenario.tertiary]
    # The name of an entry with a count stands for all its members, equally.
    groups: dict[str, list[str]] = {}
    for entry in entries:
        groups.setdefault(entry.group or entry.name, []).extend(entry.names)
    groups |= {name: [name] for entry in entries for name in entry.names}
    everyone = {name: 1 / len(households) for name in households}

    def shares(stated: dict[str, float] | None, place: str) -> dict[str, float]:
        if stated is None:
            return everyone
        found: dict[str, float] = {}
        total = sum(stated.values())
        for owner, share in stated.items():
            if owner not in groups:
                problem = "is not a household or a tertiary building"
                remedy = suggest(owner, groups)
                raise InputError(problem, remedy, place=f"{place}.owners.{owner}")
            for name in groups[owner]:
                found[name] = found.get(name, 0) + share / total / len(groups[owner])
        return found

    return {plant.name: shares(plant.owners, plant.place) for plant in plants} | {
        battery.name: shares(battery.owners, f"battery.{battery.name}")
        for battery in scenario.battery
    }
