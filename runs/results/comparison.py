"""The results of several variants, side by side."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from commonwatt.runs.results.files import save_results
from commonwatt.runs.results.results import Results
from commonwatt.runs.results.totals import comparison_table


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
        """A row for each variant, with the totals of community, market and feeder."""
        return comparison_table(self)

    def save(
        self, folder: str | Path, *, report: bool = True, workbook: bool = False
    ) -> None:
        """Write the results folder that `commonwatt run` writes for these variants.

        Args:
            folder: Where to write. Unedited results of the same scenario are replaced.
            report: Whether to write report.html and the members' statements.
            workbook: Whether to write results.xlsx.
        """
        save_results(self, Path(folder), report=report, workbook=workbook)
