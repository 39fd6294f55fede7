"""All that is agreed in one window, as it passes from stage to stage."""

from dataclasses import replace

import numpy as np

from commonwatt.config.roster import GRID
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.sharing.community_prices import pooled_bill
from commonwatt.environment.sharing.imbalance import imbalance
from commonwatt.environment.sharing.offers import (
    Channel,
    Deal,
    Offers,
    Trades,
    after,
    among,
    fee_of,
)

# The arguments of `pooled_bill`, summed in the ledger until the month closes.
MONTHLY_POOL = ("pool_cost", "pool_income", "pool_deficit_kwh", "pool_surplus_kwh")


class Clearing:
    def __init__(self, needs: Offers) -> None:
        self.needs = needs  # what the meters show, after own use
        self.left = needs  # what no stage has served yet
        self.offers: Offers | None = None  # what was offered to the rule
        self.deals: list[Deal] = []
        self.entries: dict[str, Array] = {}  # for the ledger, by column
        self.market: dict[str, Array] = {}  # a figure for each interval

    def post(self, column: str, amounts: Array) -> None:
        earlier = self.entries.get(column)
        self.entries[column] = amounts if earlier is None else earlier + amounts

    def strike(self, deal: Deal) -> None:
        trades, (out_column, in_column) = deal.trades, deal.channel.value
        self.deals.append(deal)
        self.post(out_column, trades.out_kwh)
        self.post(in_column, trades.in_kwh)
        if isinstance(trades.price_per_kwh, np.ndarray) or trades.price_per_kwh:
            self.post("received", trades.out_kwh * trades.price_per_kwh)
            self.post("paid", trades.in_kwh * trades.price_per_kwh)
        if in_column == "shared_in_kwh" and fee_of(self.needs):
            self.post("network_fee", trades.in_kwh * fee_of(self.needs))
        if deal.channel is not Channel.GRID:
            self.left = after(self.left, trades)

    def add_needs(self, surplus_kwh: Array, deficit_kwh: Array) -> None:
        self.left = replace(
            self.left,
            surplus_kwh=self.left.surplus_kwh + surplus_kwh,
            deficit_kwh=self.left.deficit_kwh + deficit_kwh,
        )

    def make_up(self, trades: Trades) -> None:
        """The grid supplies what was sold but missing, and takes what was not used."""
        gap = imbalance(self.left, trades)
        self.strike(Deal(Channel.GRID, Trades(gap.spilt_kwh, gap.short_kwh), GRID))
        self.post("imbalance_kwh", gap.short_kwh + gap.spilt_kwh)
        self.post("imbalance", gap.charge)

    def pool_bills(self, members: Mask) -> None:
        """These members' energy costs and income, at the prices of one more kWh."""
        needs, entries = among(self.needs, members), self.entries
        buy, sell = needs.grid
        cost = entries["grid_import_kwh"] * buy * members
        income = (
            entries["grid_export_kwh"] * sell + entries.get("received", 0)
        ) * members
        pool = (cost, income, needs.deficit_kwh, needs.surplus_kwh)
        if needs._venue.sharing.period == "interval":
            self.post("pooled", pooled_bill(*pool))
            return
        for column, amounts in zip(MONTHLY_POOL, pool, strict=True):
            self.post(column, amounts)
