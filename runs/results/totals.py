"""The totals by which runs are compared."""

from collections.abc import Mapping

import pandas as pd

from commonwatt.runs.results.run_data import RunData


def totals_of(results: RunData) -> dict[str, float]:
    """Return a run's row in a table of many."""
    return {
        **results.community,
        "fairness": results.fairness["as_settled"],
        **results.market,
        **(results.feeder.totals if results.feeder else {}),
        **(results.change.totals if results.change else {}),
    }


def comparison_table(variants: Mapping[str, RunData]) -> pd.DataFrame:
    """Return a row of totals for each variant."""
    return pd.DataFrame(
        {"variant": name, **totals_of(results)} for name, results in variants.items()
    )
