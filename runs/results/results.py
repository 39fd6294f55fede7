"""The results of one run, as users get them."""

from pathlib import Path

from commonwatt.runs.results.files import save_results
from commonwatt.runs.results.run_data import RunData


class Results(RunData):
    """What one run found. docs/results.md describes every table and column."""

    def save(
        self, folder: str | Path, *, report: bool = True, workbook: bool = False
    ) -> None:
        """Write the results folder that `commonwatt run` writes.

        Args:
            folder: Where to write. Unedited results of the same scenario are replaced.
            report: Whether to write report.html and the members' statements.
            workbook: Whether to write results.xlsx.
        """
        save_results(self, Path(folder), report=report, workbook=workbook)
