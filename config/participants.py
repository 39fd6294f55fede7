"""Who takes part: every member by name, with all that the scenario says of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from commonwatt.config.bases import Counterfactual, Tariffs
from commonwatt.config.cross_checks import check_across_tables
from commonwatt.config.errors import InputError, suggest
from commonwatt.config.schema.agent import AgentTable
from commonwatt.config.schema.asset import AssetTable
from commonwatt.config.schema.change import MembershipPeriod
from commonwatt.config.schema.conditions import LegalForm
from commonwatt.config.schema.devices import Device
from commonwatt.config.schema.equipment import OwnBattery, Pv
from commonwatt.config.schema.forecast import days_of
from commonwatt.config.schema.members import (
    BiddingBattery,
    CommunityBattery,
    MemberTable,
    PlantTable,
)
from commonwatt.config.schema.series import Load, Meter
from commonwatt.config.schema.sharing import TRUTHFUL, StrategyTable
from commonwatt.config.schema.tables import ScenarioTables
from commonwatt.config.schema.tariff import Tariff
from commonwatt.config.situation import Situation

GRID = "grid"
AGGREGATOR = "aggregator"


@dataclass(frozen=True)
class Profile:
    """All that the scenario says of one member. An entry's members share its tables."""

    name: str
    kind: str
    place: str  # of its entry, for messages
    group: str  # the name of its entry
    tags: list[str]
    partners: list[str]  # the members and groups with which it prefers to trade
    legal_form: LegalForm | None  # None for a plant or a battery
    supply_points: int  # how many real ones it stands for
    load: Load | None
    meter: Meter | None
    auxiliary_kw: float
    pv: list[Pv]  # its arrays
    battery: OwnBattery | None
    devices: dict[str, Device]
    assets: dict[str, AssetTable]  # the registered ones, such as wind
    tariffs: dict[Counterfactual, Tariff]
    strategy: StrategyTable
    agent: AgentTable | None
    bids: bool  # whether it has offers of its own, which brings a buyer into an auction
    forecast_days: int  # 0 if it knows the future exactly
    forecast_error: float
    price_noise: float
    is_buyer: bool
    profit_factor: float
    membership: MembershipPeriod | None

    @property
    def generates(self) -> bool:
        """Whether it has anything that may generate."""
        return bool(self.pv or self.meter or self.assets)

    @property
    def follows_market(self) -> bool:
        """Whether its plans go by the prices that it expects in the community."""
        controls = [device.control for device in self.devices.values()]
        return "market" in [*controls, self.battery and self.battery.dispatch.name]

    @property
    def buys_later(self) -> bool:
        equipment: list[Pv | OwnBattery | None] = [*self.pv, self.battery]
        return any(own and own.bought != 1 for own in equipment)


@dataclass(frozen=True)
class Participants:
    """All members, in the order: consumers, plants, batteries that bid, buyers."""

    members: list[Profile]
    batteries: list[CommunityBattery]
    consumers: int  # households, and buildings that are full members
    # Each plant's and community battery's owners, with shares that sum to 1.
    owners: dict[str, dict[str, float]]
    # The plants and batteries that are owned in proportion to the coefficients. Their
    # owners have equal shares until the coefficients are known.
    owned_by_coefficients: list[str]
    # Those that the community's account pays for and earns from. The account belongs
    # to all members equally, and so they stand as the `owners` of these.
    owned_by_community: list[str]
    one_meter: Tariff | None
    without_contract: set[str]  # the members whose contract their load decides
    notes: list[str]  # on the cases of the tariff presets that apply

    @cached_property
    def names(self) -> list[str]:
        return [member.name for member in self.members]

    @cached_property
    def column(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.names)}

    @cached_property
    def inside(self) -> int:
        """The number of members other than buyers."""
        return sum(not member.is_buyer for member in self.members)

    @cached_property
    def first_years(self) -> list[int]:
        """For each member, the year from which it has a meter, counted from 0."""
        later = {battery.name: battery.bought - 1 for battery in self.batteries}
        for plant in (member for member in self.members if member.kind == "plant"):
            sources: list[Pv | AssetTable] = [*plant.pv, *plant.assets.values()]
            years = (own.bought for own in sources if isinstance(own.bought, int))
            later[plant.name] = min(years, default=1) - 1
        return [later.get(name, 0) for name in self.names]

    @cached_property
    def changes(self) -> bool:
        """Whether anyone may join, leave or buy equipment after the start."""
        return any(member.membership or member.buys_later for member in self.members)

    def named(self, keys: Mapping[str, Any], place: str) -> dict[str, list[str]]:
        """Return the consumers that each key stands for, which may be a whole group."""
        return names_by_key(keys, self.members[: self.consumers], place)


def make_participants(scenario: ScenarioTables, situation: Situation) -> Participants:
    check_across_tables(scenario, [GRID, AGGREGATOR])
    bidding = [
        BiddingBattery(
            name=battery.name,
            strategy=battery.strategy,
            tariff=battery.tariff,
            agent=battery.agent,
        )
        for battery in scenario.battery
        if battery.bids and scenario.sharing.traits.auction
    ]
    consumers = [*scenario.household, *(e for e in scenario.tertiary if e.member)]
    buyers = [entry for entry in scenario.tertiary if not entry.member]
    tariffs = Tariffs(scenario, situation)
    members = []
    for entry in (*consumers, *scenario.plant, *bidding, *buyers):
        first = _profile(entry, tariffs.of(entry))
        members += [replace(first, name=name) for name in entry.names]

    count = sum(len(entry.names) for entry in consumers)
    participants = Participants(
        members=members,
        batteries=scenario.battery,
        consumers=count,
        owners=_owners(scenario, members, count),
        owned_by_coefficients=[
            name
            for name, entry in _joint_assets(scenario)
            if (entry.owners or scenario.sharing.default_owners) == "coefficients"
        ],
        owned_by_community=[
            name
            for name, entry in _joint_assets(scenario)
            # Without sharing there is no account, and the members own it themselves.
            if entry.owners == "community" and scenario.sharing.traits.shares
        ],
        one_meter=tariffs.of_one_meter(),
        without_contract=tariffs.without_contract,
        notes=list(tariffs.notes),
    )
    known = {name for member in members for name in (member.name, member.group)}
    for member in members:
        for name in (own for own in member.partners if own not in known):
            problem, place = f'names "{name}", who is no member', member.place
            remedy = suggest(name, sorted(known))
            raise InputError(problem, remedy, place=f"{place}.partners")
    payout = scenario.account and scenario.account.payout
    if isinstance(payout, dict):
        participants.named(payout, "account.payout")
    if isinstance(scenario.sharing.coefficients, dict):
        participants.named(scenario.sharing.coefficients, "sharing.coefficients")
    return participants


def spread(
    shares: Mapping[str, float], named: dict[str, list[str]]
) -> dict[str, float]:
    """Return shares by member that sum to 1. A group's share is divided equally."""
    total, found = sum(shares.values()), dict[str, float]()
    for key, share in shares.items():
        for name in named[key]:
            found[name] = found.get(name, 0) + share / total / len(named[key])
    return found


def _profile(entry: MemberTable, tariffs: dict[Counterfactual, Tariff]) -> Profile:
    return Profile(
        name=entry.name,
        kind=entry.kind,
        place=f"{entry.kind}.{entry.name}",
        group=entry.group or entry.name,
        tags=entry.tags,
        partners=entry.partners,
        legal_form=getattr(entry, "legal_form", None),
        supply_points=getattr(entry, "supply_points", 1),
        load=getattr(entry, "load", None),
        meter=getattr(entry, "meter", None),
        auxiliary_kw=getattr(entry, "auxiliary_kw", 0.0),
        pv=entry.arrays,
        battery=getattr(entry, "battery", None),
        devices=entry.devices,
        assets=entry.all_assets,
        tariffs=tariffs,
        strategy=entry.strategy or TRUTHFUL,
        agent=entry.agent,
        bids=bool(entry.strategy or (entry.agent and entry.agent.plugin.bids)),
        forecast_days=days_of(entry.forecast),
        forecast_error=entry.forecast_error,
        price_noise=entry.price_noise,
        is_buyer=not getattr(entry, "member", True),
        profit_factor=getattr(entry, "profit_factor", 0.0),
        membership=getattr(entry, "membership", None),
    )


def _joint_assets(
    scenario: ScenarioTables,
) -> list[tuple[str, PlantTable | CommunityBattery]]:
    return [
        *((name, entry) for entry in scenario.plant for name in entry.names),
        *((battery.name, battery) for battery in scenario.battery),
    ]


def _owners(
    scenario: ScenarioTables, members: list[Profile], consumers: int
) -> dict[str, dict[str, float]]:
    everyone = {member.name: 1 / consumers for member in members[:consumers]}
    may_own = [member for member in members if member.kind in ("household", "tertiary")]
    owners = {}
    for name, entry in _joint_assets(scenario):
        place, stated = f"{entry.kind}.{entry.name}.owners", entry.owners
        owners[name] = (
            spread(stated, names_by_key(stated, may_own, place))
            if isinstance(stated, dict)
            else everyone
        )
    return owners


def names_by_key(
    keys: Mapping[str, Any], members: list[Profile], place: str
) -> dict[str, list[str]]:
    known: dict[str, list[str]] = {}
    for member in members:
        for name in {member.group, member.name}:
            known.setdefault(name, []).append(member.name)
    for key in keys:
        if key not in known:
            problem = "is not a household or a tertiary building that can take part"
            raise InputError(
                problem, suggest(key, sorted(known)), place=f"{place}.{key}"
            )
    return {key: known[key] for key in keys}
