"""The files of a results folder."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from commonwatt.config.bases import BASES
from commonwatt.config.limits import MOST_ITEMISED_MEMBERS
from commonwatt.config.paths import not_a_device
from commonwatt.environment.market.welfare import MARKET_COLUMNS
from commonwatt.runs.results.addition import Addition
from commonwatt.runs.results.csv_file import write_csv
from commonwatt.runs.results.folder import replacing
from commonwatt.runs.results.manifest import Origin
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.results.totals import comparison_table


def save_results(
    results: RunData | Mapping[str, RunData],
    folder: Path,
    *,
    report: bool,
    workbook: bool = False,
    findings: Sequence[Addition] = (),
) -> None:
    with replacing(folder, _origin(results, findings)) as new:
        if isinstance(results, Mapping):
            for variant, own in results.items():
                inner = new / not_a_device(variant)
                inner.mkdir()
                _write_tables(own, inner)
            write_csv(comparison_table(results), new / "comparison.csv")
        else:
            _write_tables(results, new)
        for finding in findings:
            finding.write(new)
        # matplotlib and openpyxl are slow to import.
        if report:
            from commonwatt.runs.views.report.page import report_html
            from commonwatt.runs.views.report.statement_files import write_statements

            (new / "report.html").write_text(report_html(results, findings), "utf-8")
            write_statements(results, findings, new / "statements")
        if workbook:
            from commonwatt.runs.results.workbook import write_workbook

            write_workbook(results, new / "results.xlsx")


def _origin(
    results: RunData | Mapping[str, RunData], findings: Sequence[Addition]
) -> Origin:
    if findings:
        return findings[0].origin
    if isinstance(results, Mapping):
        return Origin(next(iter(results.values())).scenario, "results", tuple(results))
    return Origin.of(results.scenario, "results")


def _write_tables(results: RunData, folder: Path) -> None:
    write_csv(results.members, folder / "members.csv")
    write_csv(results.years, folder / "years.csv")
    write_csv(results.allocations, folder / "allocations.csv")
    write_csv(results.months, folder / "months.csv")
    if len(results.batteries):
        write_csv(results.batteries, folder / "batteries.csv")
    if len(results.assets):
        write_csv(results.assets, folder / "assets.csv")
    if len(results.devices):
        write_csv(results.devices, folder / "devices.csv")
    if results.has_account:
        write_csv(results.account_months, folder / "account.csv")
        write_csv(results.business_plan, folder / "business_plan.csv")
        write_csv(results.break_even, folder / "break_even.csv")
    write_csv(results.groups, folder / "groups.csv")
    if results.scenario.sharing.traits.shares:
        write_csv(results.intervals[["time", *MARKET_COLUMNS]], folder / "market.csv")
    if len(results.members) <= MOST_ITEMISED_MEMBERS:
        bills = {basis: results.bills(basis=basis) for basis in BASES}
        write_csv(
            pd.concat(bills, names=["basis"]).reset_index(0), folder / "bills.csv"
        )
    if results.feeder:
        for name, table in results.feeder.tables().items():
            write_csv(table, folder / f"{name}.csv")
    if results.change:
        for name, table in results.change.tables().items():
            write_csv(table, folder / f"{name}.csv")
    if results.flows is not None:
        results.flows.to_parquet(folder / "flows.parquet", index=False)
    for year in set(results.scenario.output.years) & {*results.years["year"]} - {1}:
        flows = results.flows_of(year)
        flows.to_parquet(folder / f"flows-year-{year}.parquet", index=False)
        write_csv(results.intervals_of(year), folder / f"intervals-year-{year}.csv")
    write_json(results.summary, folder / "summary.json")


def write_json(summary: Mapping[str, Any], path: Path) -> None:
    path.write_text(json.dumps(summary, indent=2, ensure_ascii=False) + "\n", "utf-8")
