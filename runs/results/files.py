"""The files of a results folder."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from commonwatt.config.limits import MOST_ITEMISED_MEMBERS
from commonwatt.config.roster import BASES
from commonwatt.environment.sharing.welfare import MARKET_COLUMNS
from commonwatt.runs.results.folder import replacing

if TYPE_CHECKING:
    from commonwatt.runs.results.results import Comparison, Results


def save_results(
    results: "Results | Comparison", folder: Path, *, report: bool, workbook: bool
) -> None:
    with replacing(folder) as new:
        if isinstance(results, Mapping):
            for variant, own in results.items():
                (new / variant).mkdir()
                _write_tables(own, new / variant)
            _write_csv(results.table, new / "comparison.csv")
        else:
            _write_tables(results, new)
        # matplotlib and openpyxl are slow to import.
        if report:
            from commonwatt.runs.report.page import report_html

            (new / "report.html").write_text(report_html(results), "utf-8")
        if workbook:
            from commonwatt.runs.results.workbook import write_workbook

            write_workbook(results, new / "results.xlsx")


def _write_tables(results: "Results", folder: Path) -> None:
    _write_csv(results.members, folder / "members.csv")
    _write_csv(results.years, folder / "years.csv")
    _write_csv(results.allocations, folder / "allocations.csv")
    _write_csv(results.months, folder / "months.csv")
    if len(results.batteries):
        _write_csv(results.batteries, folder / "batteries.csv")
    if results.scenario.account:
        _write_csv(results.account_months, folder / "account.csv")
    _write_csv(results.groups, folder / "groups.csv")
    if results.scenario.sharing.rule != "none":
        _write_csv(results.intervals[["time", *MARKET_COLUMNS]], folder / "market.csv")
    if len(results.members) <= MOST_ITEMISED_MEMBERS:
        bills = {basis: results.bills(basis=basis) for basis in BASES}
        _write_csv(
            pd.concat(bills, names=["basis"]).reset_index(0), folder / "bills.csv"
        )
    if results.flows is not None:
        results.flows.to_parquet(folder / "flows.parquet", index=False)
    text = json.dumps(results.summary, indent=2, ensure_ascii=False)
    (folder / "summary.json").write_text(text + "\n", "utf-8")


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = {
        # A spreadsheet would run a name such as "=1+1" as a formula.
        name: table[name].str.replace(r"^(?=\s*[=+\-@])", "'", regex=True)
        for name in (
            "member",
            "battery",
            "line",
            "variant",
            "group",
            "strategy",
            "tags",
        )
        if name in table and len(table)
    }
    table.assign(**texts).to_csv(path, index=False, lineterminator="\n")
