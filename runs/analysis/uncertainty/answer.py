"""The ranges of the returns as users get them, with their report."""

from typing import TYPE_CHECKING

from commonwatt.runs.analysis.uncertainty.finding import RangesData

if TYPE_CHECKING:
    from commonwatt.runs.views.report.blocks import Block, Section


class Ranges(RangesData):
    """The ranges of the returns. docs/uncertainty.md describes the tables.

    A tenth of the draws is below P10.
    """

    # The report is imported late, since matplotlib is slow to load.
    def sections(self) -> list["Section"]:
        from commonwatt.runs.analysis.uncertainty.report import sections

        return sections(self)

    def in_brief(self) -> list["Block"]:
        from commonwatt.runs.analysis.uncertainty.report import in_brief

        return in_brief(self)
