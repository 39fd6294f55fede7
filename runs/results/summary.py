"""summary.json: what was run, on which inputs, and the community's totals."""

import math
from functools import partial
from typing import Any

import pandas as pd

from commonwatt.config.paths import shown_name
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.config.version import VERSION
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.file_keys import renamed
from commonwatt.runs.results.change import ChangeResults
from commonwatt.runs.results.feeder import FeederResults

RESULTS_FORMAT = 1


def summarise(
    inputs: Inputs,
    figures: dict[str, Any],
    feeder: FeederResults | None,
    change: ChangeResults | None,
) -> dict[str, Any]:
    """Return the run's `figures`, with what it ran on, as summary.json holds them."""
    scenario = inputs.scenario
    summary = {
        "format": RESULTS_FORMAT,
        "version": VERSION,
        "seed": scenario.seed,
        "variant": scenario.variant,
        "currency": scenario.currency,
        **figures,
        "input_sha256": inputs.sha256,
        "scenario": _resolved(scenario),
    }
    if feeder:
        summary["feeder"] = {**feeder.totals, "not_converged": feeder.not_converged}
    if change:
        summary["change"] = change.totals
    return without_nan(summary)


def _resolved(scenario: Scenario) -> dict[str, Any]:
    """Return the scenario as tables, with its variant, defaults and changes applied."""
    whole = {"format", "seed", "currency", "time", "finance"}
    stated = scenario.model_dump(mode="json", exclude_unset=True)
    stated = renamed(stated, partial(shown_name, folder=document_of(scenario).folder))
    stated["sharing"] = {"rule": scenario.sharing.rule, **stated.get("sharing", {})}
    return stated | scenario.model_dump(mode="json", include=whole, exclude_none=True)


def records(table: pd.DataFrame) -> list[Any]:
    """Return the table's rows as values that JSON can hold."""
    return without_nan(
        table.astype(object).where(table.notna(), None).to_dict("records")
    )


def without_nan(value: Any) -> Any:
    """Return `value` with None for each NaN or infinity, which JSON cannot hold."""
    if isinstance(value, dict):
        return {key: without_nan(part) for key, part in value.items()}
    if isinstance(value, list):
        return [without_nan(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
