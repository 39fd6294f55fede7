"""The chosen sizes as users get them, with their report."""

from typing import TYPE_CHECKING

from commonwatt.runs.analysis.sizing.finding import SizesData

if TYPE_CHECKING:
    from commonwatt.runs.views.report.blocks import Block, Section


class Sizes(SizesData):
    """The best design that was found. docs/sizing.md describes the tables."""

    # The report is imported late, since matplotlib is slow to load.
    def sections(self) -> list["Section"]:
        from commonwatt.runs.analysis.sizing.report import sections

        return sections(self)

    def in_brief(self) -> list["Block"]:
        from commonwatt.runs.analysis.sizing.report import in_brief

        return in_brief(self)
