"""Everything that a model reads, made once and never changed by it."""

from dataclasses import dataclass
from functools import partial

import networkx as nx
import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.config.limits import WINDOW_CELLS
from commonwatt.config.roster import BASES, Basis, Profile, Roster
from commonwatt.config.schema.scenario import Scenario, document_of, roster_of
from commonwatt.config.schema.tariff import Tariff
from commonwatt.environment.arrays import Array
from commonwatt.environment.clock import Clock
from commonwatt.environment.columns import Columns
from commonwatt.environment.feeder import feeder_graph
from commonwatt.environment.inputs.demand import Demand
from commonwatt.environment.inputs.generation import Generation, Output
from commonwatt.environment.inputs.site import Locality
from commonwatt.environment.inputs.sources import Shelf, Sources
from commonwatt.environment.tariffs.contracts import Contracts
from commonwatt.environment.tariffs.periods import keeps_summer_time, period_mix
from commonwatt.environment.tariffs.schedule import Schedule, schedule
from commonwatt.environment.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Inputs:
    scenario: Scenario
    roster: Roster
    clock: Clock
    feeder: nx.Graph
    load_kwh: Columns
    generation_kwh: Columns
    pv_kwp: Array
    contracts: dict[Basis, Contracts]
    sha256: dict[str, str]
    synthetic: list[str]
    warnings: list[str]

    @property
    def best_window(self) -> int:
        return max(1, WINDOW_CELLS // len(self.roster.members))


def prepare(scenario: Scenario, shelf: Shelf | None = None) -> Inputs:
    """Read and make the scenario's series. Runs that share a `shelf` share the work."""
    shelf = shelf or Shelf()
    shelf.turn()
    try:
        return _prepare(Sources(scenario, shelf))
    except InputError as error:
        raise document_of(scenario).locate(error) from None


def _prepare(sources: Sources) -> Inputs:
    scenario = sources.scenario
    roster, clock = roster_of(scenario), Clock(scenario.time)
    intervals = clock.timeline.intervals
    nodes = list(dict.fromkeys([*roster.names, *(b.name for b in roster.batteries)]))
    feeder = feeder_graph(scenario.feeder, nodes)
    contracts = _contracts(sources, roster, clock)

    locality = Locality(sources)
    demand = Demand(sources, locality, clock)
    generation = Generation(sources, locality, clock.timeline)
    outputs = [_output(member, roster, generation, demand) for member in roster.members]
    shapes, scales, kwp = zip(*outputs, strict=True)
    loads = [demand.load_kwh(member) for member in roster.members]
    return Inputs(
        scenario=scenario,
        roster=roster,
        clock=clock,
        feeder=feeder,
        load_kwh=Columns.of(loads, intervals),
        generation_kwh=Columns.of(shapes, intervals).scaled(np.array(scales)),
        pv_kwp=np.array(kwp),
        contracts=contracts,
        sha256=sources.sha256,
        synthetic=list(sources.synthetic),
        warnings=list(sources.warnings),
    )


def _output(
    member: Profile, roster: Roster, generation: Generation, demand: Demand
) -> Output:
    def annual_demand_kwh() -> float:
        if member.kind != "plant":
            return demand.annual_kwh(member)
        homes = [other for other in roster.members if other.kind == "household"]
        alike = sum(other.group == member.group for other in roster.members)
        return sum(map(demand.annual_kwh, homes)) / alike

    try:
        return generation.output(member.pv, annual_demand_kwh)
    except InputError as error:
        raise error.at(None, f"{member.place}.pv") from None


def _contracts(
    sources: Sources, roster: Roster, clock: Clock
) -> dict[Basis, Contracts]:
    schedules: dict[int, Schedule] = {}
    by_identity: dict[tuple[int, ...], Contracts] = {}
    contracts = {}
    for basis in BASES:
        tariffs = [member.tariffs[basis] for member in roster.members]
        for member, tariff in zip(roster.members, tariffs, strict=True):
            if id(tariff) not in schedules:
                try:
                    schedules[id(tariff)] = _schedule(sources, tariff, clock.timeline)
                except InputError as error:
                    raise error.at(None, f"{member.place}.tariff") from None
        identity = tuple(map(id, tariffs))
        if identity not in by_identity:
            own = [schedules[key] for key in identity]
            finance = sources.scenario.finance
            by_identity[identity] = Contracts(tariffs, own, finance, clock.years)
        contracts[basis] = by_identity[identity]
    return contracts


def _schedule(sources: Sources, tariff: Tariff, timeline: Timeline) -> Schedule:
    periods = sources.shelf.get(
        ("periods", timeline, repr(tariff.periods), *tariff.holidays),
        lambda: period_mix(tariff.periods, tariff.holidays, timeline),
    )
    if any(period.season for period in tariff.periods) and not keeps_summer_time(
        timeline
    ):
        sources.warn(f'{timeline.zone} has no summer time, so it is always "winter".')
    read_prices = partial(sources.price_per_kwh, timeline=timeline)
    return schedule(tariff, periods, timeline, read_prices)
