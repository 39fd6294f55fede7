"""Everything that a model reads, made once and never changed by it."""

from dataclasses import replace

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import (
    Scenario,
    document_of,
    participants_of,
    under_the_law,
)
from commonwatt.config.situation import USUAL_CONTRACT_UP_TO_KW, InputFacts, Situation
from commonwatt.environment.arrays import Array
from commonwatt.environment.clock import Clock
from commonwatt.environment.columns import Columns
from commonwatt.environment.feeder.graph import lay_feeder
from commonwatt.environment.inputs.assets import asset_inputs
from commonwatt.environment.inputs.coefficients import (
    consumption_shares,
    with_coefficients,
)
from commonwatt.environment.inputs.demand import Demand
from commonwatt.environment.inputs.devices import DemandProfiles
from commonwatt.environment.inputs.generation import Generation
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.site import Locality
from commonwatt.environment.inputs.sizes import highest_load_kw, sizes_by_member
from commonwatt.environment.inputs.sources import InputCache, Sources
from commonwatt.environment.inputs.terms import Terms


def prepare(scenario: Scenario, cache: InputCache | None = None) -> Inputs:
    """Read and make the scenario's series. Runs that share a `cache` share the work."""
    cache = cache or InputCache()
    cache.start_scenario()
    try:
        return _prepare(Sources(scenario, cache))
    except InputError as error:
        raise document_of(scenario).locate(error) from None


def _prepare(sources: Sources) -> Inputs:
    scenario = sources.scenario
    participants = participants_of(scenario)
    settlement = scenario.sharing.settlement
    clock = Clock(scenario.time, settlement)
    feeder, network = lay_feeder(sources, participants)
    locality = Locality(sources)
    demand = Demand(sources, locality, clock)
    demand_profiles = DemandProfiles(sources, locality, clock)
    generation = Generation(sources, locality, demand, demand_profiles, clock.timeline)
    arrays = generation.layers(participants)
    findings = None
    if scenario.scheme or any(
        m.tariffs["community"].preset for m in participants.members
    ):
        sizes = sizes_by_member(arrays, participants, clock.timeline)
        findings = InputFacts(locality.place, sizes)
        if Situation(scenario).is_changed_by(findings):
            scenario = sources.scenario = under_the_law(scenario, findings)
            participants = participants_of(scenario)
    terms = Terms(sources, participants, clock)
    # The slowest inputs, the synthetic loads, come last so that mistakes show early.
    inputs = Inputs(
        scenario=scenario,
        participants=participants,
        clock=clock,
        feeder=feeder,
        network=network,
        contracts=terms.contracts(),
        one_meter=terms.one_meter(),
        coefficients=terms.coefficients(),
        incentive_per_kwh=terms.incentives(),
        co2_g_per_kwh=_emission_factors(sources, clock),
        arrays=arrays,
        assets=[*asset_inputs(sources, locality, participants, clock.timeline)],
        demand_profiles=demand_profiles.of(participants),
        load_kwh=demand.columns(participants.members),
        sha256=sources.sha256,
        synthetic=list(sources.synthetic),
        warnings=list(sources.warnings),
    )
    if findings and participants.without_contract:
        inputs = _with_contracts_for_the_loads(inputs, sources, findings)
    coefficients = inputs.coefficients
    if scenario.sharing.coefficients == "consumption":
        shares = consumption_shares(inputs).tolist()
        coefficients = Columns.of(shares, clock.timeline.intervals)
    return with_coefficients(inputs, coefficients)


def _with_contracts_for_the_loads(
    inputs: Inputs, sources: Sources, findings: InputFacts
) -> Inputs:
    """Draw up the tariffs again if a load is too large for a home's usual contract."""
    clock = inputs.clock
    load_kw = highest_load_kw(inputs.load_kwh, inputs.participants, clock.timeline)
    if (
        max(load_kw.get(name, 0) for name in inputs.participants.without_contract)
        <= USUAL_CONTRACT_UP_TO_KW
    ):
        return inputs
    findings = findings._replace(highest_load_kw=load_kw)
    scenario = sources.scenario = under_the_law(inputs.scenario, findings)
    participants = participants_of(scenario)
    contracts = Terms(sources, participants, clock).contracts()
    return replace(
        inputs, scenario=scenario, participants=participants, contracts=contracts
    )


def _emission_factors(sources: Sources, clock: Clock) -> Array | float | None:
    stated = sources.scenario.grid.co2_g_per_kwh
    try:
        return None if stated is None else sources.levels(stated, clock.timeline)
    except InputError as error:
        raise error.at(None, "grid.co2_g_per_kwh") from None
