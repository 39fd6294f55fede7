"""The optimised coefficients as users get them, with their report."""

from typing import TYPE_CHECKING

from commonwatt.runs.analysis.coefficients.finding import CoefficientsData

if TYPE_CHECKING:
    from commonwatt.runs.views.report.blocks import Block, Section


class Coefficients(CoefficientsData):
    """Optimised coefficients. docs/coefficients.md describes the tables."""

    # The report is imported late, since matplotlib is slow to load.
    def sections(self) -> list["Section"]:
        from commonwatt.runs.analysis.coefficients.report import sections

        return sections(self)

    def in_brief(self) -> list["Block"]:
        from commonwatt.runs.analysis.coefficients.report import in_brief

        return in_brief(self)
