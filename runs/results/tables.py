"""From the ledger to the tables of members and of years."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.inputs.prepare import Inputs
from commonwatt.environment.ledger import ENERGY_COLUMNS, Ledger
from commonwatt.runs.appraisal.outlays import outlays, to_owners
from commonwatt.runs.appraisal.returns import irr, npv, payback_years

_FIRST_COLUMNS = [
    *ENERGY_COLUMNS,
    *("bill", "baseline_bill", "alone_bill", "saving", "self_sufficiency", "co2_kg"),
]
_RETURNS = ["investment", "npv", "irr", "payback_years"]
_FURTHER_COLUMNS = [
    *("self_consumption", "joining_gain", "revenue", "imbalance_kwh", "imbalance"),
    *("baseline_co2_kg", "co2_avoided_kg", "om", "replacements"),
]


class Tables:
    """Sums are kept as years x members, and ratios are taken last."""

    def __init__(self, inputs: Inputs, ledger: Ledger) -> None:
        self._inputs = inputs
        self._is_owned = np.isin(inputs.roster.names, list(inputs.roster.owners))
        self._outlays = outlays(inputs)
        self.yearly = _yearly(inputs, ledger)
        # With each plant's saving passed to its owners; the last column has no owner.
        self.benefit = to_owners(inputs, self.yearly["saving"])
        self._costs = {
            "om": self._outlays.om,
            "replacements": self._outlays.replacements,
        }
        self._cash_flow = self.benefit - self._outlays.om - self._outlays.replacements

    def members(self) -> pd.DataFrame:
        members, investment = self._inputs.roster.members, self._outlays.investment
        totals = {name: by_year.sum(axis=0) for name, by_year in self.yearly.items()}
        returns = pd.DataFrame(
            self._returns(investment[column], self._cash_flow[:, column])
            for column in range(len(members))
        )
        owned = {
            name: self._of_owners(costs.sum(axis=0))
            for name, costs in self._costs.items()
        }
        table = pd.DataFrame(
            {
                "member": self._inputs.roster.names,
                "kind": [member.kind for member in members],
                **_with_ratios(totals),
                **returns.mask(pd.Series(self._is_owned), axis=0),
                **owned,
                "group": [member.group for member in members],
                "strategy": [member.strategy.name for member in members],
                "tags": [";".join(member.tags) for member in members],
                "grant": self._of_owners(self._outlays.grant),
                "pv_kwp": self._inputs.pv_kwp,
                "battery_kwh": [m.battery.kwh if m.battery else 0.0 for m in members],
            }
        )
        traits = ["grant", "pv_kwp", "battery_kwh", "group", "strategy", "tags"]
        return table[
            ["member", "kind", *_FIRST_COLUMNS, *_RETURNS, *_FURTHER_COLUMNS, *traits]
        ]

    def years(self) -> pd.DataFrame:
        names, years = self._inputs.roster.names, self._inputs.clock.years
        owned = {**self._costs, "cash_flow": self._cash_flow}
        columns = _with_ratios(self.yearly)
        columns |= {name: self._of_owners(amounts) for name, amounts in owned.items()}
        ordered = [*_FIRST_COLUMNS, "cash_flow", *_FURTHER_COLUMNS]
        return pd.DataFrame(
            {
                "year": np.repeat(np.arange(1, years + 1), len(names)),
                "member": names * years,
                **{name: columns[name].ravel() for name in ordered},
            }
        )

    def community_years(self) -> pd.DataFrame:
        """Households and plants together, with all equipment whoever owns it."""
        columns = _with_ratios(self._community_sums(), together=True)
        cash_flow = columns["saving"] - columns["om"] - columns["replacements"]
        investment = self._outlays.investment.sum()
        return pd.DataFrame(
            {
                "year": np.arange(1, len(cash_flow) + 1),
                **{
                    name: columns[name] for name in (*_FIRST_COLUMNS, *_FURTHER_COLUMNS)
                },
                "cash_flow": cash_flow,
                "running_total": np.cumsum(cash_flow) - investment,
            }
        )

    def community(self) -> dict[str, float]:
        sums = {name: by_year.sum() for name, by_year in self._community_sums().items()}
        cash_flow = self.community_years()["cash_flow"].to_numpy()
        totals = _with_ratios(sums, together=True)
        totals |= self._returns(self._outlays.investment.sum(), cash_flow)
        totals["grant"] = self._outlays.grant.sum()
        ordered = [*_FIRST_COLUMNS, *_RETURNS, *_FURTHER_COLUMNS, "grant"]
        return {name: float(totals[name]) for name in ordered}

    def _community_sums(self) -> dict[str, Array]:
        inside = self._inputs.roster.inside
        sums = {name: a[:, :inside].sum(axis=1) for name, a in self.yearly.items()}
        return sums | {name: costs.sum(axis=1) for name, costs in self._costs.items()}

    def _of_owners(self, amounts: Array) -> Array:
        """Empty on a plant's own row, since its owners carry these."""
        return np.where(self._is_owned, np.nan, amounts[..., :-1])

    def _returns(self, investment: float, cash_flow: Array) -> dict:
        returns = dict.fromkeys(_RETURNS, math.nan) | {"investment": investment}
        if self._inputs.clock.is_replayed:
            discount_rate = self._inputs.scenario.finance.discount_rate
            returns["npv"] = npv(investment, cash_flow, discount_rate)
            returns["irr"] = irr(investment, cash_flow)
            returns["payback_years"] = payback_years(investment, cash_flow)
        return returns


def _yearly(inputs: Inputs, ledger: Ledger) -> dict[str, Array]:
    monthly = ledger.monthly | {
        "bill": ledger.bills("community"),
        "baseline_bill": ledger.bills("baseline"),
        "alone_bill": ledger.bills("alone"),
        "export_income": ledger.meters["community"].export_income(inputs.clock.months),
    }
    clock = inputs.clock
    first_months = clock.months.start.searchsorted(clock.year_starts)
    yearly = {name: np.add.reduceat(a, first_months) for name, a in monthly.items()}
    return yearly | {
        "saving": yearly["baseline_bill"] - yearly["bill"],
        "joining_gain": yearly["alone_bill"] - yearly["bill"],
        "revenue": yearly["received"] + yearly["export_income"],
        "co2_avoided_kg": yearly["baseline_co2_kg"] - yearly["co2_kg"],
    }


def _with_ratios(
    sums: Mapping[str, Array], *, together: bool = False
) -> dict[str, Array]:
    """What a member shares leaves that member, but stays within the community."""
    missing_kwh = sums["grid_import_kwh"] + sums["unserved_kwh"]
    leaving_kwh = sums["grid_export_kwh"] + sums["sold_kwh"] + sums["curtailed_kwh"]
    leaving_kwh = (
        leaving_kwh + sums["shared_out_kwh"] - together * sums["shared_in_kwh"]
    )
    missing = fraction(missing_kwh, of=sums["load_kwh"], otherwise=np.nan)
    leaving = fraction(leaving_kwh, of=sums["generation_kwh"], otherwise=np.nan)
    return {**sums, "self_sufficiency": 1 - missing, "self_consumption": 1 - leaving}
