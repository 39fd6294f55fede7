"""The results of several variants, side by side."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from commonwatt.runs.results.results import Results


def totals_of(results: Results) -> dict[str, float]:
    """A run's row in a table of many."""
    return {
        **results.community,
        "fairness": results.fairness["as_settled"],
        **results.market,
        **(results.feeder.totals if results.feeder else {}),
        **(results.change.totals if results.change else {}),
    }


class Comparison(Mapping[str, Results]):
    """The results of each variant, by name."""

    def __init__(self, results: Mapping[str, Results]) -> None:
        self._results = dict(results)

    def __getitem__(self, variant: str) -> Results:
        return self._results[variant]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each variant: the totals of the community, market and feeder."""
        return pd.DataFrame(
            {"variant": name, **totals_of(results)} for name, results in self.items()
        )

    def save(
        self, folder: str | Path, *, report: bool = True, workbook: bool = False
    ) -> None:
        """Write the folder that `commonwatt run` writes."""
        from commonwatt.runs.results.files import save_results

        save_results(self, Path(folder), report=report, workbook=workbook)
