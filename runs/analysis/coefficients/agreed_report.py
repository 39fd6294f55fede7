"""Agreed coefficients in words and tables, for the report and the terminal."""

from commonwatt.runs.analysis.coefficients.agreed import Agreement
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
)
from commonwatt.runs.views.report.wording import fixed


def sections(agreed: Agreement) -> list[Section]:
    return [Section("coefficients", "Allocation coefficients", [_members(agreed)])]


def in_brief(agreed: Agreement) -> list[Block]:
    return [
        _members(agreed),
        Paragraph(f"The distributor's file is {agreed.filing.name}."),
    ]


def _members(agreed: Agreement) -> PageTable:
    rows = [
        Row(n, [fixed(share, 6)]) for n, share in agreed.members.itertuples(index=False)
    ]
    return PageTable("", ["Member", "Coefficient"], rows)
