"""The divided saving as users get it, with its report."""

from typing import TYPE_CHECKING

from commonwatt.runs.analysis.shares.finding import DivisionData

if TYPE_CHECKING:
    from commonwatt.runs.views.report.blocks import Block, Section


class Division(DivisionData):
    """The whole run's saving, divided. docs/fair-shares.md describes the tables."""

    # The report is imported late, since matplotlib is slow to load.
    def sections(self) -> list["Section"]:
        from commonwatt.runs.analysis.shares.report import sections

        return sections(self)

    def in_brief(self) -> list["Block"]:
        from commonwatt.runs.analysis.shares.report import in_brief

        return in_brief(self)
