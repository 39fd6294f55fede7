"""What wind turbines, generators and users' own assets made, used, cost and emitted."""

import pandas as pd

from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.results.assets import by_asset
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
)
from commonwatt.runs.views.report.wording import DASH, column, size


def assets(subject: Subject) -> Section:
    blocks: list[Block] = [*totals(subject.results)]
    if blocks:
        blocks.append(
            Paragraph(
                "What this equipment costs to run, such as its fuel, is on no bill. It "
                "counts as upkeep in the returns. Its emissions count against the CO₂ "
                "that the community avoids."
            )
        )
    return Section("assets", "Other equipment", blocks)


def totals(results: RunData) -> list[PageTable]:
    """Return a table with a row for each kind of asset, if there is any asset."""
    if results.assets.empty:
        return []
    kinds = by_asset(results.assets)
    heads = [n + f" ({c:,})" * (c > 1) for n, c in kinds["count"].items()]
    return [table(kinds.set_axis(heads), results.scenario)]


def table(figures: pd.DataFrame, scenario: Scenario) -> PageTable:
    """Lay out rows of `Results.assets` under their index, without columns of zeros."""
    headings = {
        "generation_kwh": "Made, kWh",
        "load_kwh": "Used, kWh",
        "cost": f"Cost to run, {scenario.currency}",
        "co2_kg": "CO₂, kg",
    }
    shown = [key for key in headings if key == "generation_kwh" or figures[key].any()]
    sizes = [size(kw, "kW") if kw else DASH for kw in figures["kw"]]
    rows = zip(figures.index, sizes, *(column(figures[k]) for k in shown), strict=True)
    return PageTable(
        f"Other equipment over {scenario.time.describe()}",
        ["Equipment", "Size", *(headings[key] for key in shown)],
        [Row(head, cells) for head, *cells in rows],
    )
