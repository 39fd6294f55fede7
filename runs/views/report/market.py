"""What the community's own market did, and how each group of members fared."""

import math

import pandas as pd

from commonwatt.runs.results import views
from commonwatt.runs.views import figures
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
    Tile,
    Tiles,
    chart,
)
from commonwatt.runs.views.report.privacy import FEWEST_IN_GROUP
from commonwatt.runs.views.report.wording import amount

_MOST_GROUPS = 100
_MONEY = ["bill", "saving", "joining_gain"]


def market(subject: Subject) -> Section:
    results, currency = subject.results, subject.currency
    totals, kept = results.market, results.account["balance"]
    length = f"over {results.scenario.time.describe()}"
    blocks: list[Block] = []
    if kept or abs(totals["clearing_price"]) > 0:
        price = wording.fixed(totals["clearing_price"], 3)
        tiles = [
            Tile("Traded", amount(totals["traded_kwh"], "kWh"), length),
            Tile("Mean price", f"{price} {currency}", "for each kWh, to the seller"),
        ]
        if not math.isnan(totals["efficiency"]):
            share = wording.percent(totals["efficiency"], 1)
            tiles.append(
                Tile("Efficiency", share, "of the gain that trade could bring")
            )
        if kept:
            detail = f"from fees, imbalances and price gaps, {length}"
            tiles.append(Tile("The community keeps", amount(kept, currency), detail))
        blocks = [
            Tiles(tiles),
            *chart(
                figures.prices,
                results,
                "Sellers gain the gap above what the grid pays, and buyers the gap "
                "below what it charges, less any fee.",
                "The grid's prices are the members' average at the times of trade.",
            ),
        ]
    return Section("market", "The local market", blocks)


def groups(subject: Subject) -> Section:
    table, blocks = subject.results.groups, list[Block]()
    strategies, tags = (table[table["by"] == kind] for kind in ("strategy", "tag"))
    if len(strategies) > 1:
        blocks.append(_means(subject, "Strategy", strategies))

    untagged = len(views.homes(subject.results)) - tags["members"]
    is_shown = (tags["members"] >= FEWEST_IN_GROUP) & (untagged >= FEWEST_IN_GROUP)
    if is_shown.any():
        # Exact means, beside each member's figures, would tell who is in the group.
        rounded = tags[is_shown].copy()
        rounded[_MONEY] = rounded[_MONEY].map(lambda value: float(f"{value:.2g}"))
        blocks.append(_means(subject, "Tag", rounded))
        text = "The amounts for tags are rounded, so that they point to no member."
        blocks.append(Paragraph(text, "note"))
    return Section("groups", "By strategy and tag", blocks)


def _means(subject: Subject, kind: str, groups: pd.DataFrame) -> PageTable:
    rows = [
        Row(
            row["group"],
            [
                f"{row['members']:,}",
                wording.percent(row["self_sufficiency"]),
                *wording.column(row[key] for key in _MONEY),
            ],
        )
        for row in groups.head(_MOST_GROUPS).to_dict("records")
    ]
    length = subject.results.scenario.time.describe()
    caption = f"The average member over {length}, in {subject.currency}"
    headings = [kind, "Members", "Self-sufficient", "Bill", "Saving", "From joining"]
    return PageTable(caption, headings, rows)
