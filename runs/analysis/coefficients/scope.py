"""The scenarios for which coefficients can be optimised, and the limits on size."""

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario, participants_of
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.analysis.changes import year_of_last_change
from commonwatt.runs.analysis.coefficients.marginal_values import MarginalValues

MOST_MEMBERS = 1000
MOST_MEMBER_YEARS = 5000  # the programme holds every interval of each


def check_scope(scenario: Scenario) -> None:
    sharing, consumers = scenario.sharing, participants_of(scenario).consumers
    if not sharing.traits.coefficients:
        raise InputError(
            f'is "{sharing.rule}", which has no coefficients',
            "Add --set scheme=spain, or --set sharing.rule=coefficients.",
            place="sharing.rule",
        )
    for key in ("virtual", "one_meter"):
        if getattr(sharing, key):
            raise InputError(
                "bills the grid's energy alike under any coefficients",
                "Remove it, or divide the saving with `commonwatt share`.",
                place=f"sharing.{key}",
            )
    if consumers < 2:
        problem = "has fewer than two consumers to allocate to"
        raise InputError(problem, "Add a [[household]].")
    if consumers > MOST_MEMBERS:
        raise InputError(
            f"has {consumers:,} consumers, and the limit here is {MOST_MEMBERS:,}",
            "Let one member stand for like ones, with load.scale.",
        )


def years_fitted(inputs: Inputs) -> int:
    """Return how many years count: all if the community changes, else the first."""
    if not inputs.participants.changes and year_of_last_change(inputs, None) == 1:
        return 1
    years, consumers = inputs.clock.years, inputs.participants.consumers
    if years * consumers > MOST_MEMBER_YEARS:
        raise InputError(
            f"has {consumers:,} consumers in {years} years that differ, and the limit "
            f"here is {MOST_MEMBER_YEARS:,} for the two multiplied",
            "Lower time.years, or let one member stand for like ones, with load.scale.",
        )
    return years


def check_pool(marginal_values: MarginalValues) -> None:
    if not marginal_values.pool_kwh.any():
        raise InputError(
            "holds no energy for the members, so there is nothing to allocate",
            'Add a [[plant]], or pool the homes\' own surplus with "all".',
            place="sharing.pool",
        )
