"""The results of a full run of one design, and by how much it misses each limit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.sizing import Sizing
from commonwatt.environment.arrays import Array
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.analysis.rounding import HALF_A_CENT
from commonwatt.runs.analysis.shares.coalitions import players_of
from commonwatt.runs.analysis.trial import appraised
from commonwatt.runs.results.appraisal.outlays import Use, outlays
from commonwatt.runs.results.tables import Tables

# The column of the results that each goal raises.
GOALS = {
    "npv": "npv",
    "self_sufficiency": "self_sufficiency",
    "co2": "net_co2_avoided_kg",
}
FIGURES = ["investment", *GOALS.values(), "payback_years", "added_npv"]


class DesignResult(NamedTuple):
    community: dict[str, float]
    npv: dict[str, float]  # by member
    alone_npv: dict[str, float]

    @property
    def over_alone(self) -> dict[str, float]:
        return {name: npv - self.alone_npv[name] for name, npv in self.npv.items()}

    def shortfalls(self, sizing: Sizing) -> list[tuple[str, float]]:
        """Return each limit's key and how far it is missed. At 0 or below it is met."""
        own, short = self.community, []
        if sizing.budget is not None:
            short.append(("budget", own["investment"] - sizing.budget - HALF_A_CENT))
        if sizing.min_npv is not None:
            short.append(("min_npv", sizing.min_npv - own["added_npv"] - HALF_A_CENT))
        if sizing.min_self_sufficiency is not None:
            lacking = sizing.min_self_sufficiency - own["self_sufficiency"]
            short.append(("min_self_sufficiency", lacking - 1e-9))
        if sizing.nobody_worse_off:
            gains = self.over_alone.values()
            short += [("nobody_worse_off", -gain - HALF_A_CENT) for gain in gains]
        return short


def outcome_of(inputs: Inputs, npv_of_nothing: float) -> DesignResult:
    """Run a design, and return its results.

    `npv_of_nothing` is the NPV with nothing built. It need not be 0, because sharing
    existing generation or controlling devices may pay.
    """
    tables, uses = appraised(inputs)
    names = players_of(inputs.participants)
    columns = [inputs.participants.column[name] for name in names]
    npv = tables.members()["npv"].to_numpy()[columns]
    # A member on its own may also buy nothing, which is worth 0.
    alone_npv = np.maximum(_npv_without_community(inputs, tables, uses)[columns], 0)
    community = tables.community()
    return DesignResult(
        community | {"added_npv": community["npv"] - npv_of_nothing},
        dict(zip(names, npv.tolist(), strict=True)),
        dict(zip(names, alone_npv.tolist(), strict=True)),
    )


def _npv_without_community(
    inputs: Inputs, tables: Tables, uses: dict[str, Use]
) -> Array:
    """Return each member's NPV with only its own equipment and its `alone_bill`."""
    participants = inputs.participants
    members = [
        replace(member, pv=[]) if member.name in participants.owners else member
        for member in participants.members
    ]
    owners = participants.owners
    private = replace(
        inputs,
        participants=replace(participants, members=members, batteries=[]),
        assets=[asset for asset in inputs.assets if asset.member not in owners],
    )
    running = tables.yearly["cost_of_running"] * ~np.isin(participants.names, [*owners])
    own_uses = {name: use for name, use in uses.items() if name not in owners}
    own = outlays(private, own_uses, 0, tables.history, running)
    saving = tables.yearly["saving_before_financing"] - tables.yearly["joining_gain"]
    cash_flow = saving - (own.om + own.replacements - own.tax_relief)[:, :-1]
    years = np.arange(1.0, len(cash_flow) + 1)
    factor = (1 + inputs.scenario.finance.discount_rate) ** -years
    return factor @ cash_flow - np.append(1, factor[:-1]) @ own.investment[:, :-1]
