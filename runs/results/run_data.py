"""The tables and figures of one run, which all views read."""

from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from commonwatt.config.bases import Counterfactual
from commonwatt.config.errors import InputError, suggest
from commonwatt.config.schema.scenario import Scenario
from commonwatt.config.validation import validate_value
from commonwatt.environment.billing.books import Bills
from commonwatt.environment.billing.itemised import itemise
from commonwatt.runs.results.account import (
    account_by_month,
    account_totals,
    break_even,
    business_plan,
)
from commonwatt.runs.results.appraisal.outlays import Use, battery_use
from commonwatt.runs.results.change import ChangeResults
from commonwatt.runs.results.devices import device_table
from commonwatt.runs.results.division import divide
from commonwatt.runs.results.feeder import FeederResults
from commonwatt.runs.results.groups import groups
from commonwatt.runs.results.logs import Logs
from commonwatt.runs.results.market import market_totals
from commonwatt.runs.results.record import Record
from commonwatt.runs.results.summary import summarise
from commonwatt.runs.results.tables import Tables
from commonwatt.runs.results.warnings import warnings_of


class RunData:
    """What one run found. `Results` adds the means to save it."""

    def __init__(self, record: Record) -> None:
        self.inputs, self.ledger = inputs, ledger = record.inputs, record.ledger
        self._uses = dict(battery_use(record.controllers, inputs.clock.years_elapsed))
        self.tables = Tables(inputs, ledger, self._uses)
        for controller in record.controllers:
            ledger.warnings |= controller.warnings
        self.device_tally, self._replay = record.device_tally, record.replay
        self._logs = Logs(record.replay, inputs.clock)
        self._replayed: Bills | None = None
        self.scenario: Scenario = inputs.scenario
        self.members = self.tables.members()
        self.years = self.tables.years()
        self.flows, self.intervals = record.flows, record.intervals
        self.assets = record.assets
        self.community = self.tables.community()
        self.community_years = self.tables.community_years()
        self.feeder: FeederResults | None = None
        if record.monitor:
            self.feeder = FeederResults(
                record.monitor, inputs.clock, self.scenario.feeder
            )

    @property
    def allocations(self) -> pd.DataFrame:
        """The first year's saving, divided among the households in four ways."""
        return self._division[0]

    @property
    def fairness(self) -> dict[str, float]:
        """Jain's index of each of the `allocations`."""
        return self._division[1]

    @property
    def synthetic(self) -> list[str]:
        """Which inputs were generated, not measured: "weather", "habits", "loads"."""
        return list(self.inputs.synthetic)

    @property
    def warnings(self) -> list[str]:
        """What a reader should know before trusting the figures."""
        return warnings_of(
            self.inputs,
            self.ledger,
            account=self.account,
            market=self.market,
            feeder=self.feeder,
            devices=self.devices if self.inputs.demand_profiles else None,
            has_flows=self.flows is not None,
        )

    @property
    def market(self) -> dict[str, float]:
        """The run's traded kWh and mean price per kWh, and an auction's welfare."""
        return market_totals(self.ledger)

    @property
    def account(self) -> dict[str, float]:
        """The income, outgoings and balance of the community's account over the run."""
        return account_totals(self.account_months, self.ledger)

    @cached_property
    def change(self) -> ChangeResults | None:
        """Membership and adoption over the years; None if the scenario has neither."""
        if self.ledger.history is None:
            return None
        return ChangeResults(self.inputs, self.ledger, self.tables)

    @cached_property
    def account_months(self) -> pd.DataFrame:
        """The income, outgoings and balance of the community's account, by month."""
        return account_by_month(self.inputs, self.ledger, self.tables)

    @property
    def has_account(self) -> bool:
        """Whether the community has an account with terms or equipment of its own."""
        owned = self.inputs.participants.owned_by_community
        return bool(self.scenario.account or owned)

    @cached_property
    def business_plan(self) -> pd.DataFrame:
        """The account's cash flow, cash, debt and debt service cover, by year."""
        return business_plan(self.inputs, self.ledger, self.account_months)

    @cached_property
    def break_even(self) -> pd.DataFrame:
        """The fees and the internal price at which the account pays its way."""
        return break_even(self.inputs, self.ledger, self.business_plan)

    @cached_property
    def months(self) -> pd.DataFrame:
        """Each member's results for each month of the first year."""
        return self.tables.months()

    @cached_property
    def community_months(self) -> pd.DataFrame:
        """The community's totals for each month of the first year."""
        return self.tables.community_months()

    @cached_property
    def batteries(self) -> pd.DataFrame:
        """Each battery's use over the run, under its own name or its member's."""
        sums = Use._fields[1:]
        rows = (
            (name, use.battery.kwh, *(a.sum() for a in use[1:]))
            for name, use in self._uses.items()
        )
        return pd.DataFrame(rows, columns=["battery", "kwh", *sums])

    @cached_property
    def devices(self) -> pd.DataFrame:
        """What each vehicle, appliance and heater drew and missed over the run."""
        return device_table(self.device_tally)

    @property
    def found(self) -> dict[str, Any]:
        """The values that the scenario left to a search, by their keys."""
        return dict(self.inputs.found or {})

    @cached_property
    def groups(self) -> pd.DataFrame:
        """Members' mean results by entry, by strategy and by tag."""
        return groups(self.members, self.inputs.participants)

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        figures = {
            "synthetic": self.synthetic,
            "warnings": self.warnings,
            "community": self.community,
            "account": self.account,
            "market": self.market,
            "found": self.found,
            "fairness": self.fairness,
            "community_years": self.community_years.to_dict("records"),
        }
        return summarise(self.inputs, figures, self.feeder, self.change)

    def bills(
        self,
        member: str | None = None,
        *,
        year: int = 1,
        basis: Counterfactual = "community",
    ) -> pd.DataFrame:
        """Return one year's monthly bills, with a row for each line of each bill.

        Args:
            member: A member's name, or None for all members.
            year: The year of the run, counted from 1.
            basis: "community" for the lines of `bill`, "baseline" for those of
                `baseline_bill`, or "alone" for those of `alone_bill`.
        """
        participants, clock = self.inputs.participants, self.inputs.clock
        validate_value(Counterfactual, basis, place="basis")
        if member is not None and member not in participants.column:
            raise InputError(
                f'No member is called "{member}"', suggest(member, participants.names)
            )
        if year not in range(1, clock.years + 1):
            remedy = f"Give a year of the run, from 1 to {clock.years}."
            raise InputError(f"cannot be {year}", remedy, place="year")

        bills, parts = self._bills_of(year), []
        months = np.flatnonzero(bills.months.year == year - 1)
        for columns, lines in bills.lines(basis):
            wanted = np.flatnonzero(
                (member is None) | (columns == participants.column.get(member or ""))
            )
            part = itemise(lines, months, wanted)
            parts.append(part.assign(member=columns[part["member"]]))
        table = pd.concat(parts).sort_values(["member", "month"], kind="stable")
        labels = clock.times(bills.months.start).strftime("%Y-%m")
        table = table.assign(
            month=labels[table["month"]],
            member=pd.Index(participants.names)[table["member"]],
        )
        return table[["member", *table.columns.drop("member")]].reset_index(drop=True)

    def trades(
        self, time: datetime | str | None = None, year: int | None = None
    ) -> pd.DataFrame:
        """Return who gave how many kWh to whom, and at what price.

        Trades are not stored, so the run is replayed.

        Args:
            time: A date and time within one interval. Without it, the table has a whole
                year, with the further columns `time`, `market` and `round`.
            year: The year of the run, counted from 1. The default is the first.
        """
        if time is None:
            return self._logs.trades(1 if year is None else year)
        return self._logs.of_interval("trades", time, year)

    def offers(
        self, time: datetime | str | None = None, year: int | None = None
    ) -> pd.DataFrame:
        """Return what each member offered, and how much of it was traded.

        Args:
            time: A date and time, for the first round of that interval's own market.
                Without it, the table has every market and round of a whole year, with
                the further columns `time`, `market` and `round`.
            year: The year of the run, counted from 1. The default is the first.
        """
        if time is None:
            return self._logs.offers(1 if year is None else year)
        return self._logs.of_interval("offers", time, year)

    def intervals_of(self, year: int) -> pd.DataFrame:
        """Return the table `intervals` for any `year` of the run, counted from 1."""
        return self._logs.intervals(year)

    def flows_of(self, year: int) -> pd.DataFrame:
        """Return the table `flows` for any `year` of the run, counted from 1."""
        return self._logs.flows(year)

    def _bills_of(self, year: int) -> Bills:
        """Return a year's bills. A large run keeps few, and is replayed for others."""
        for bills in (self.ledger.first_bills, self.ledger.so_far, self._replayed):
            if bills and year - 1 in bills.months.year:
                return bills
        model = self._replay.until(int(self.inputs.clock.year_starts[year]))
        self._replayed = model.ledger.so_far
        model.close()
        return self._replayed

    @cached_property
    def _division(self) -> tuple[pd.DataFrame, dict[str, float]]:
        return divide(self.inputs, self.tables)

    def __repr__(self) -> str:
        return f"<Results of {self.scenario.name!r}: {len(self.members)} members>"
