"""What wind turbines, generators and users' own assets made, used, cost and emitted."""

import pandas as pd

from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.results.assets import by_asset
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.language import tr
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
)
from commonwatt.runs.views.report.terms import asset_name
from commonwatt.runs.views.report.wording import DASH, column, fixed, size


def assets(subject: Subject) -> Section:
    blocks: list[Block] = [*totals(subject.results)]
    if blocks:
        text = tr(
            "What this equipment costs to run, such as its fuel, is on no bill. It "
            "counts as upkeep in the returns. Its emissions count against the CO₂ "
            "that the community avoids."
        )
        blocks.append(Paragraph(text))
    return Section("assets", tr("Other equipment"), blocks)


def totals(results: RunData) -> list[PageTable]:
    """Return a table with a row for each kind of asset, if there is any asset."""
    if results.assets.empty:
        return []
    kinds = by_asset(results.assets)
    heads = [
        asset_name(name) + f" ({fixed(count)})" * (count > 1)
        for name, count in kinds["count"].items()
    ]
    return [table(kinds.set_axis(heads), results.scenario)]


def table(rows: pd.DataFrame, scenario: Scenario) -> PageTable:
    """Lay out rows of `Results.assets` under their index, without columns of zeros."""
    headings = {
        "generation_kwh": f"{tr('Generated')}, kWh",
        "load_kwh": f"{tr('Consumed')}, kWh",
        "cost": f"{tr('Running costs')}, {wording.symbol(scenario.currency)}",
        "co2_kg": "CO₂, kg",
    }
    shown = [key for key in headings if key == "generation_kwh" or rows[key].any()]
    sizes = [size(kw, "kW") if kw else DASH for kw in rows["kw"]]
    cells = zip(rows.index, sizes, *(column(rows[k]) for k in shown), strict=True)
    over = tr("over {length}", length=wording.length(scenario.time))
    return PageTable(
        f"{tr('Other equipment')}, {over}",
        [tr("Equipment"), tr("Size"), *(headings[key] for key in shown)],
        [Row(head, own) for head, *own in cells],
    )
