"""Agreed coefficients in words and tables, for the report and the terminal."""

from commonwatt.runs.analysis.coefficients.agreed import Agreement
from commonwatt.runs.views.language import tr
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
)
from commonwatt.runs.views.report.wording import fixed


def sections(agreed: Agreement) -> list[Section]:
    text = tr(
        "Each member gets this share of the plants' energy. These are the coefficients "
        "in the distributor's file for {year}.",
        year=agreed.filing.year,
    )
    blocks: list[Block] = [Paragraph(text), _members(agreed)]
    return [Section("coefficients", tr("Allocation coefficients"), blocks)]


def in_brief(agreed: Agreement) -> list[Block]:
    return [
        _members(agreed),
        Paragraph(f"The distributor's file is {agreed.filing.name}."),
    ]


def _members(agreed: Agreement) -> PageTable:
    shares = agreed.members.itertuples(index=False)
    heading = tr("Mean coefficient") if agreed.is_hourly else tr("Coefficient")
    rows = [Row(name, [fixed(share, 6)]) for name, share in shares]
    return PageTable("", [tr("Member"), heading], rows)
