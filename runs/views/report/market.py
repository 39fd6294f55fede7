"""What the community's own market did, and how each group of members fared."""

import math

import pandas as pd

from commonwatt.runs.views import figures
from commonwatt.runs.views.language import tr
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
from commonwatt.runs.views.report.wording import (
    amount,
    column,
    fixed,
    percent,
)

_MOST_GROUPS = 100
_MONEY = ["bill", "saving", "joining_gain"]


def market(subject: Subject) -> Section:
    results, totals = subject.results, subject.results.market
    # An account with terms or equipment has a section of its own.
    kept = 0.0 if results.has_account else results.account["balance"]
    over = tr("over {length}", length=subject.length)
    blocks: list[Block] = []
    if kept or abs(totals["clearing_price"]) > 0:
        price = f"{fixed(totals['clearing_price'], 3)} {subject.symbol}"
        tiles = [
            Tile(tr("Traded"), amount(totals["traded_kwh"], "kWh"), over),
            Tile(tr("Mean price"), price, tr("for each kWh, to the seller")),
        ]
        if not math.isnan(totals["efficiency"]):
            detail = tr("of the gain that trade could bring")
            tiles.append(
                Tile(tr("Efficiency"), percent(totals["efficiency"], 1), detail)
            )
        if kept:
            tiles.append(Tile(tr("The community keeps"), subject.money(kept), over))
        blocks = [
            Tiles(tiles),
            *chart(
                figures.prices,
                results,
                tr("The price of shared energy, between the grid's two prices"),
                tr(
                    "Sellers gain the gap above what the grid pays, and buyers the gap "
                    "below what it charges, less any fee."
                ),
                tr("The grid's prices are the members' average at the times of trade."),
            ),
        ]
    return Section("market", tr("The local market"), blocks)


def groups(subject: Subject) -> Section:
    table, blocks = subject.results.groups, list[Block]()
    strategies, tags = (table[table["by"] == kind] for kind in ("strategy", "tag"))
    if len(strategies) > 1:
        named = strategies.assign(group=strategies["group"].str.replace("_", " "))
        blocks.append(_means(subject, tr("Strategy"), named))

    untagged = len(subject.members) - tags["members"]
    is_shown = (tags["members"] >= FEWEST_IN_GROUP) & (untagged >= FEWEST_IN_GROUP)
    if is_shown.any():
        # Exact means, beside each member's figures, would tell who is in the group.
        rounded = tags[is_shown].copy()
        rounded[_MONEY] = rounded[_MONEY].map(lambda value: float(f"{value:.2g}"))
        blocks.append(_means(subject, tr("Group"), rounded))
        text = tr(
            "The amounts for groups are rounded, so that they point to no member."
        )
        blocks.append(Paragraph(text, "note"))
    return Section("groups", tr("By strategy and group"), blocks)


def _means(subject: Subject, kind: str, groups: pd.DataFrame) -> PageTable:
    rows = [
        Row(
            row["group"],
            [
                fixed(row["members"]),
                percent(row["self_sufficiency"]),
                *column(row[key] for key in _MONEY),
            ],
        )
        for row in groups.head(_MOST_GROUPS).to_dict("records")
    ]
    caption = tr("The average member over {length}", length=subject.length)
    headings = [kind, tr("Members"), tr("Self-sufficiency"), tr("New bill")]
    headings += [tr("Saving"), tr("Gain from sharing")]
    return PageTable(f"{caption} ({subject.symbol})", headings, rows)
