"""What the community's own market did, and how unlike members fared in it."""

import math

from commonwatt.runs import figures
from commonwatt.runs.report import wording
from commonwatt.runs.report.blocks import (
    Block,
    Row,
    Section,
    Subject,
    Table,
    Tile,
    Tiles,
    chart,
)
from commonwatt.runs.report.wording import amount

_MOST_GROUPS = 100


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
    table, blocks = subject.results.groups, []
    headings = ["Members", "Self-sufficient", "Bill", "Saving", "From joining"]
    for kind, fewest in (("strategy", 2), ("tag", 1)):
        part = table[table["by"] == kind].head(_MOST_GROUPS)
        rows = [
            Row(
                row.group,
                [
                    f"{row.members:,}",
                    wording.percent(row.self_sufficiency),
                    *wording.column([row.bill, row.saving, row.joining_gain]),
                ],
            )
            for row in part.itertuples()
        ]
        if len(rows) >= fewest:
            length = subject.results.scenario.time.describe()
            caption = f"The average member over {length}, in {subject.currency}"
            blocks.append(Table(caption, [kind.capitalize(), *headings], rows))
    return Section("groups", "By strategy and tag", blocks)
