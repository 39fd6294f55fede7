"""The cases that the linear programme cannot represent, and refuses or reports."""

from collections.abc import Iterator

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario, participants_of
from commonwatt.config.schema.tariff import Tariff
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


def left_out(inputs: Inputs, marginal_values: MarginalValues) -> list[str]:
    return list(dict.fromkeys(_left_out(inputs, marginal_values)))


def _left_out(inputs: Inputs, marginal_values: MarginalValues) -> Iterator[str]:
    participants, scenario = inputs.participants, inputs.scenario
    sharing, members = scenario.sharing, participants.members[: participants.inside]
    for group in inputs.contracts["community"].groups:
        if group.members[0] < participants.inside:
            yield from _of_tariff(group.tariff)
    givers = [m for m in members if m.kind == "plant" or sharing.pool == "all"]
    bends_up = marginal_values.used_per_kwh < marginal_values.unused_per_kwh
    earns_credit = (
        marginal_values.credit_per_kwh + np.maximum(marginal_values.over_cap, 0)
    ).any(axis=0)
    bends_up |= earns_credit & (
        marginal_values.used_per_kwh < marginal_values.cap_per_kwh - 1e-12
    )
    found = {
        "the community's batteries": any(own.kwh for own in participants.batteries),
        "batteries that charge from what is shared": any(
            m.battery
            and m.battery.kwh
            and (
                m.battery.charges_from != "own" or m.battery.dispatch.name == "optimal"
            )
            for m in members
        ),
        "the feeder's curtailment": scenario.feeder.curtail,
        "sales to buyers": participants.inside < len(participants.members),
        "incentives": scenario.account and scenario.account.incentives,
        "that the coefficients change who chooses to join, leave or buy": any(
            (m.membership and m.membership.chooses)
            or any(own and own.bought == "by_choice" for own in (*m.pv, m.battery))
            for m in members
        ),
        "strategies and forecast errors": any(
            m.strategy.name != "truthful" or m.forecast_error for m in members
        ),
        "that a giver's share is spread over the others": sharing.pool == "all"
        and any(m.generates for m in members[: participants.consumers]),
        "the cap on a giver's credit": sharing.unused == "giver"
        and any(m.tariffs["community"].credit_cap and m.generates for m in givers),
        "that a kWh may be worth more unused than used": bends_up[
            marginal_values.pool_kwh > 0
        ].any(),
    }
    yield from (what for what, applies in found.items() if applies)


def _of_tariff(tariff: Tariff) -> Iterator[str]:
    charges = tariff.billed_charges
    found = {
        "VAT tiers": tariff.vat_tiers,
        "demand charges": any(charge.per_kw_peak for charge in charges.values()),
        "net metering": tariff.net_metering,
        "banked credit": tariff.credit_bank,
        "the guaranteed export price": tariff.sell_guarantee is not None,
        "limits on import and export": tariff.import_limit_kw is not None
        or tariff.export_limit_kw is not None,
        "lines of the cap that are not per kWh imported": any(
            charges[name].per_kwh is None or charges[name].on != "import"
            for name in charges.keys() & (tariff.credit_cap or [])
        ),
    }
    yield from (what for what, applies in found.items() if applies)
