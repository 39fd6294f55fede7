"""The tables of members, years and months, which are made from the ledger."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.billing.costs import payers
from commonwatt.environment.billing.ledger import Ledger
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.turnover.history import BATTERY, MembershipHistory
from commonwatt.environment.turnover.valuation import paid_for_shares
from commonwatt.runs.results.appraisal.outlays import Outlays, Use, outlays, to_owners
from commonwatt.runs.results.appraisal.returns import RETURNS, Project, appraise
from commonwatt.runs.results.columns import (
    ACCOUNT_COLUMNS,
    FIRST_COLUMNS,
    FIRST_RETURNS,
    FURTHER_COLUMNS,
    FURTHER_RETURNS,
    LAST_COLUMNS,
    LAST_RETURN,
    YEARLY_COLUMNS,
    kept_before_financing,
    of_community,
    sums_of,
    with_ratios,
)

_LAST_COLUMN = ((0, 0), (0, 1))


class Tables:
    """The builder of a run's tables.

    It keeps sums as months x members or years x members, and takes ratios last.
    """

    def __init__(self, inputs: Inputs, ledger: Ledger, uses: dict[str, Use]) -> None:
        clock, inside = inputs.clock, inputs.participants.inside
        self._inputs, self.history = inputs, ledger.history
        self.merit = ledger.merit
        self._is_owned = np.isin(
            inputs.participants.names, list(inputs.participants.owners)
        )
        history, financed_share = ledger.history, ledger.account.terms.financed_share
        running = ledger.by_year("cost_of_running")
        self.outlays = own = outlays(inputs, uses, financed_share, history, running)
        self.joint_outlays = (
            _without_buyers(inputs, uses, financed_share, history, running) or own
        )
        self.entry_fees = ledger.account.fees.on_entry()
        liable = history.liable if history else ledger.account.fees.members
        self._parts_of_account = fraction(
            liable.astype(float), of=liable.sum(1, keepdims=True)
        )
        self.paid_for_shares = np.zeros_like(own.investment[:, :-1])
        self._debt_taken_over = np.zeros_like(self.paid_for_shares)
        if history:
            self.paid_for_shares = paid_for_shares(inputs, history, financed_share)
            # A share is cheaper by the part of it that a loan or an investor paid for.
            unfinanced = paid_for_shares(inputs, history, 0)
            self._debt_taken_over = unfinanced - self.paid_for_shares
        first_months = clock.months.start.searchsorted(clock.year_starts)
        months, first = np.count_nonzero(clock.months.year == 0), ledger.first_bills
        hours = np.diff(clock.months.start, append=clock.intervals)
        hours = hours * clock.timeline.step_h
        self._first_months = sums_of(lambda name: first[name][:months], hours[:months])
        self.yearly = sums_of(ledger.by_year, np.add.reduceat(hours, first_months))
        # With each plant's saving passed to its owners; the last column has no owner.
        self.benefit = self.with_owners(self.yearly["saving_before_financing"])
        self.projects = self._projects_by_owner()
        embodied_kg = (
            self.with_owners(self.yearly["embodied_co2_kg"]) + own.battery_co2_kg
        )
        self._owned = {
            "om": own.om,
            "replacements": own.replacements,
            "embodied_co2_kg": embodied_kg,
            "net_co2_avoided_kg": self.with_owners(self.yearly["co2_avoided_kg"])
            - embodied_kg,
        }
        self._owned |= {n: self.with_owners(self.yearly[n]) for n in ACCOUNT_COLUMNS}
        self._owned["kept_in_account"] -= self._of_account(own.om + own.replacements)
        self._owned |= {
            "account_capital": self.projects.account_capital,
            "tax_relief": own.tax_relief,
            "value_left": self.projects.value_left,
        }
        if not clock.is_replayed:  # such a run is not appraised, and has no horizon
            for name in ("owed_at_end", "value_left"):
                self._owned[name] = np.full_like(own.om, np.nan)

        self_sufficient_h = ledger.self_sufficient_h[:, 0]
        self._together_first_months = of_community(
            self._first_months, inside, self_sufficient_h[:months]
        )
        self._together = of_community(
            self.yearly, inside, np.add.reduceat(self_sufficient_h, first_months)
        )
        self._together |= {name: a.sum(axis=1) for name, a in self._owned.items()}
        embodied_kg = self.yearly["embodied_co2_kg"][:, :inside].sum(axis=1)
        embodied_kg += self.joint_outlays.battery_co2_kg.sum(axis=1)
        self._together |= {
            "om": self.joint_outlays.om.sum(axis=1),
            "replacements": self.joint_outlays.replacements.sum(axis=1),
            "tax_relief": self.joint_outlays.tax_relief.sum(axis=1),
            "value_left": np.where(
                clock.is_replayed, self.joint_outlays.value_left.sum(axis=1), np.nan
            ),
            "embodied_co2_kg": embodied_kg,
            "net_co2_avoided_kg": self._together["co2_avoided_kg"] - embodied_kg,
        }

    def with_owners(self, figure: Array) -> Array:
        """Pass each plant's `figure` (years x members) to its owners in that year."""
        return to_owners(self._inputs, figure, self.history)

    def owned_generation_kwh(self) -> Array:
        """Return each member's own generation and its shares of the plants', by year.

        What the community's account owns is no member's.
        """
        kwh = self.yearly["generation_kwh"]
        return to_owners(self._inputs, kwh, self.history, payers)

    def members(self) -> pd.DataFrame:
        members, own = self._inputs.participants.members, self.outlays
        pv_kwp, battery_kwh = self.equipment(self._inputs.clock.years - 1)
        returns = pd.DataFrame(
            {
                "investment": investment,
                **self._returns(Project(*(a[:, column] for a in self.projects))),
            }
            for column, investment in enumerate(
                (own.investment[:, :-1] + self.entry_fees).sum(axis=0)
            )
        ).mask(pd.Series(self._is_owned), axis=0)
        columns = with_ratios({name: a.sum(axis=0) for name, a in self.yearly.items()})
        owned = {n: self._of_owners(a.sum(axis=0)) for n, a in self._owned.items()}
        return pd.DataFrame(
            {
                "member": self._inputs.participants.names,
                "kind": [member.kind for member in members],
                **{name: columns[name] for name in FIRST_COLUMNS},
                **returns[FIRST_RETURNS],
                **{name: columns[name] for name in FURTHER_COLUMNS},
                **{name: owned[name] for name in YEARLY_COLUMNS},
                **returns[FURTHER_RETURNS],
                "grant": self._of_owners(own.grant.sum(axis=0)),
                "pv_kwp": pv_kwp,
                "battery_kwh": battery_kwh,
                "group": [member.group for member in members],
                "strategy": [member.strategy.name for member in members],
                "tags": [";".join(member.tags) for member in members],
                **{name: owned[name] for name in LAST_COLUMNS},
                LAST_RETURN: returns[LAST_RETURN],
            }
        )

    def equipment(self, year: int) -> tuple[Array, Array]:
        """Return each member's own PV (kWp) and battery (kWh) in a year, from 0."""
        members, history = self._inputs.participants.members, self.history
        kwh = np.array([m.battery.kwh if m.battery else 0.0 for m in members])
        if history is None:
            return self._inputs.pv_kwp, kwh
        return history.pv_kwp(year), kwh * (history.bought[BATTERY] <= year)

    def years(self) -> pd.DataFrame:
        owned = {**self._owned, "cash_flow": self.projects.cash_flow}
        columns = with_ratios(self.yearly) | {
            n: self._of_owners(a) for n, a in owned.items()
        }
        ordered = [*FIRST_COLUMNS, "cash_flow", *FURTHER_COLUMNS, *YEARLY_COLUMNS]
        ordered += LAST_COLUMNS
        return self._by_member(
            "year", np.arange(1, self._inputs.clock.years + 1), columns, ordered
        )

    def months(self) -> pd.DataFrame:
        columns = with_ratios(self._first_months)
        return self._by_member(
            "month", self._month_names(), columns, [*FIRST_COLUMNS, *FURTHER_COLUMNS]
        )

    def community_months(self) -> pd.DataFrame:
        columns = with_ratios(self._together_first_months, together=True)
        ordered = {name: columns[name] for name in (*FIRST_COLUMNS, *FURTHER_COLUMNS)}
        return pd.DataFrame({"month": self._month_names(), **ordered})

    def community_years(self) -> pd.DataFrame:
        """Return the community's totals for each year.

        Outside buyers are left out, but all shared equipment counts, whoever owns it.
        """
        columns = with_ratios(self._together, together=True)
        cash_flow = self._community_project().cash_flow
        ordered = (*FIRST_COLUMNS, *FURTHER_COLUMNS, *YEARLY_COLUMNS)
        return pd.DataFrame(
            {
                "year": np.arange(1, len(cash_flow) + 1),
                **{name: columns[name] for name in ordered},
                "cash_flow": cash_flow,
                "running_total": np.cumsum(cash_flow)
                - np.cumsum(self.joint_outlays.investment.sum(axis=1)),
                **{name: columns[name] for name in LAST_COLUMNS},
            }
        )

    def community(self) -> dict[str, float]:
        years = self._together
        totals = with_ratios(
            {name: a.sum() for name, a in years.items()}, together=True
        )
        project = self._community_project()
        totals |= self._returns(project)
        totals["investment"] = np.asarray(project.invested.sum())
        totals["grant"] = np.asarray(self.joint_outlays.grant.sum(axis=1).sum())
        further = [*FURTHER_COLUMNS, *YEARLY_COLUMNS, *FURTHER_RETURNS, "grant"]
        further += [*LAST_COLUMNS, LAST_RETURN]
        return {
            name: float(totals[name])
            for name in (*FIRST_COLUMNS, *FIRST_RETURNS, *further)
        }

    def _by_member(
        self,
        key: str,
        labels: np.ndarray,
        columns: Mapping[str, Array],
        ordered: list[str],
    ) -> pd.DataFrame:
        names = self._inputs.participants.names
        index = {key: np.repeat(labels, len(names)), "member": names * len(labels)}
        return pd.DataFrame(index | {name: columns[name].ravel() for name in ordered})

    def _month_names(self) -> np.ndarray:
        clock = self._inputs.clock
        return (
            clock.times(clock.months.start[clock.months.year == 0])
            .strftime("%Y-%m")
            .to_numpy()
        )

    def _of_owners(self, amounts: Array) -> Array:
        """Return `amounts` with NaN for each plant, because its owners bear them."""
        return np.where(self._is_owned, np.nan, amounts[..., :-1])

    def _of_account(self, amounts: Array) -> Array:
        """Return each member's part of the last column, which is the account's."""
        parts = np.pad(self._parts_of_account, _LAST_COLUMN)
        return parts * amounts[:, -1:]

    def _with_account(self, amounts: Array) -> Array:
        """Return the amounts with the account's own divided among the members."""
        divided = amounts + self._of_account(amounts)
        divided[:, -1] *= ~self._parts_of_account.any(axis=1)
        return divided

    def _projects_by_owner(self) -> Project:
        """Return years x members, with a last column for what has no owner."""
        own, yearly = self.outlays, self.yearly
        owed = yearly["owed_at_end"] * self._inputs.clock.is_replayed
        paid = np.pad(self.paid_for_shares + self.entry_fees, _LAST_COLUMN)
        spent = own.investment - self.entry_fees.sum(axis=1, keepdims=True)
        in_account = self.with_owners(yearly["kept_in_account"] - owed)
        in_account -= self._of_account(own.om + own.replacements)
        return Project(
            invested=own.investment + paid,
            financed=self._with_account(own.financed)
            + np.pad(self._debt_taken_over, _LAST_COLUMN),
            benefit=self.benefit + self.with_owners(kept_before_financing(yearly)),
            costs=self._with_account(own.om + own.replacements) - own.tax_relief,
            financing=self.with_owners(yearly["financing"] + owed),
            generation_kwh=self.with_owners(yearly["generation_kwh"]),
            value_left=self._with_account(own.value_left),
            account_capital=self._of_account(spent),
            tied_up=in_account * bool(self._inputs.participants.owned_by_community),
        )

    def _community_project(self) -> Project:
        """Return the community's project, without buyers' own savings and assets."""
        years, own = self._together, self.joint_outlays
        kept = kept_before_financing(self.yearly).sum(axis=1)
        # All of a community battery's costs are counted, so all of its income is.
        to_buyers = self.yearly["storage_income"][:, self._inputs.participants.inside :]
        return Project(
            invested=own.investment.sum(axis=1),
            financed=own.financed.sum(axis=1),
            benefit=years["saving_before_financing"] + kept + to_buyers.sum(axis=1),
            costs=years["om"] + years["replacements"] - years["tax_relief"],
            financing=self.projects.financing.sum(axis=1),
            generation_kwh=years["generation_kwh"],
            value_left=own.value_left.sum(axis=1),
            account_capital=np.zeros(len(kept)),
            tied_up=np.zeros(len(kept)),
        )

    def _returns(self, project: Project) -> dict:
        if not self._inputs.clock.is_replayed:
            return dict.fromkeys(RETURNS, math.nan)
        return appraise(project, self._inputs.scenario.finance.discount_rate)


def _without_buyers(
    inputs: Inputs,
    uses: dict[str, Use],
    financed_share: float,
    history: MembershipHistory | None,
    running: Array,
) -> Outlays | None:
    """Return the outlays without the buyers' own equipment; None if they have none."""
    participants = inputs.participants
    inside, buyers = participants.inside, participants.members[participants.inside :]
    if not any(m.pv or m.battery or m.devices or m.assets for m in buyers):
        return None
    names = {member.name for member in buyers}
    bare = [replace(member, pv=[], battery=None, devices={}) for member in buyers]
    return outlays(
        replace(
            inputs,
            participants=replace(
                participants, members=participants.members[:inside] + bare
            ),
            assets=[asset for asset in inputs.assets if asset.member not in names],
        ),
        {name: use for name, use in uses.items() if name not in names},
        financed_share,
        history,
        running * (np.arange(running.shape[1]) < inside),
    )
