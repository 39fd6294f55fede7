"""Writing a sweep's folder: from its journal, or anew from its own tables."""

import shutil
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.analysis.sweeps.design import Design
from commonwatt.runs.analysis.sweeps.journal import Journal
from commonwatt.runs.analysis.sweeps.sensitivity import sobol_indices
from commonwatt.runs.analysis.sweeps.stored import (
    DIFFERENCES,
    MEANS,
    MEMBERS,
    REPORTED,
    RUNS,
    SENSITIVITY,
    SUMMARY,
    Sweep,
)
from commonwatt.runs.analysis.sweeps.tables import write_members, write_runs
from commonwatt.runs.results.files import write_json
from commonwatt.runs.results.folder import replacing
from commonwatt.runs.results.manifest import Origin

_USUAL_METRICS = ("saving", "npv", "self_sufficiency", "co2_avoided_kg")
_MOST_WARNINGS = 20


def save_sweep(
    source: Journal | Sweep,
    folder: Path,
    scenario: Scenario,
    design: Design,
    identity: dict[str, Any],
    *,
    metrics: Sequence[str],
    report: bool,
) -> None:
    with replacing(folder, Origin(scenario, "sweep")) as new:
        if isinstance(source, Sweep):
            summary = dict(source.summary)
            for name in (RUNS, MEMBERS, *(f"{own}.parquet" for own in REPORTED)):
                if (source.folder / name).exists():
                    shutil.copyfile(source.folder / name, new / name)
        else:
            summary = identity | _tally(source, scenario, design)
            write_runs(source, design, new / RUNS)
            if identity["members"]:
                write_members(source, design, new / MEMBERS)
            for name in REPORTED:
                if any(tables := source.reported(name)):
                    write_members(tables, design, new / f"{name}.parquet")
        sweep = Sweep(new, summary)
        totals = sweep.runs.loc[:, "error":].iloc[:, 1:]
        if summary["done"]:
            check_metrics(metrics, totals.columns)
        usual = [m for m in _USUAL_METRICS if m in totals and totals[m].notna().any()]
        summary["metrics"] = [m for m in dict.fromkeys(metrics or usual) if m in totals]
        if design.method == "sobol":
            indices = sobol_indices(sweep.runs, design, summary["metrics"])
            indices.to_parquet(new / SENSITIVITY, index=False)
        if sweep.means is not None and sweep.differences is not None:
            sweep.means.to_parquet(new / MEANS, index=False)
            sweep.differences.to_parquet(new / DIFFERENCES, index=False)
        write_json(summary, new / SUMMARY)
        if report:
            from commonwatt.runs.analysis.sweeps.report import report_html

            (new / "report.html").write_text(report_html(sweep, scenario), "utf-8")


def check_metrics(metrics: Sequence[str], totals: Iterable[str]) -> None:
    known = list(dict.fromkeys(totals))
    for metric in metrics:
        if metric not in known:
            problem = f'is "{metric}", which is not among the totals of a run'
            raise InputError(problem, suggest(metric, known, most=60), place="--metric")


def _tally(journal: Journal, scenario: Scenario, design: Design) -> dict[str, Any]:
    statuses, noted = Counter[str](), dict[str, list[int]]()
    for outcome in journal:
        statuses[outcome.status] += 1
        for warning in dict.fromkeys(outcome.warnings):
            noted.setdefault(warning, []).append(outcome.run)
    done = statuses["done"]
    warnings = [
        warning if len(runs) == done else f"{design.describe(runs)}: {warning}"
        for warning, runs in islice(noted.items(), _MOST_WARNINGS)
    ]
    if len(noted) > _MOST_WARNINGS:
        warnings.append(f"Notes that are not listed: {len(noted) - _MOST_WARNINGS:,}.")
    return {
        "name": scenario.name,
        "variant": None if "variant" in design.keys else scenario.variant,
        "seed": scenario.seed,
        "currency": scenario.currency,
        "runs": design.runs,
        **{status: statuses[status] for status in ("done", "failed", "lost")},
        "warnings": warnings,
    }
