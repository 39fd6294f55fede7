"""All that is agreed in one window, as it passes from stage to stage."""

from dataclasses import replace

import numpy as np

from commonwatt.config.participants import GRID
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.clock import Window
from commonwatt.environment.market.community_prices import pooled_bill
from commonwatt.environment.market.imbalance import imbalance
from commonwatt.environment.market.offers import (
    Channel,
    Deal,
    Offers,
    Quote,
    Trades,
    after,
    among,
)

# The arguments of `pooled_bill`, summed in the ledger until the month closes.
MONTHLY_POOL = ("pool_cost", "pool_income", "pool_deficit_kwh", "pool_surplus_kwh")


class Clearing:
    def __init__(
        self,
        window: Window,
        needs: Offers,
        limits: Quote,
        entries: dict[str, Array],
        direct_kwh: dict[str, Array],
    ) -> None:
        self.window = window
        self.needs = needs  # what members have left or lack, after own use
        self.limits = limits  # the prices at which a truthful member would trade
        self.left = needs  # what no stage has served yet
        self.direct_kwh = direct_kwh  # "import" and "export" that no stage may serve
        self.offers: Offers | None = None  # what was offered to the rule
        self.first_trades: Trades | None = None  # what came of that
        self.deals: list[Deal] = []
        self.handed_over: Trades | None = None  # those of a deal that credits nobody
        # Where meters net several steps: each step's curtailment less what is booked.
        self.cut_less_mean_kwh: Array | float = 0.0
        self.entries = entries  # for the ledger, by column
        self.market: dict[str, Array] = {}  # a figure for each interval
        self.warnings: set[str] = set()

    @property
    def on_offer(self) -> Offers:
        """What no stage has served yet, at the members' truthful limit prices."""
        left = self.left
        return left if self.limits is left.grid else replace(left, grid=self.limits)

    def post(self, column: str, amounts: Array) -> None:
        earlier = self.entries.get(column)
        self.entries[column] = amounts if earlier is None else earlier + amounts

    def strike(self, deal: Deal) -> None:
        """Book trades that serve members' needs, at their price and with the fee."""
        trades = self.note(deal._replace(is_credited=True))
        self.post("credited_kwh", trades.in_kwh)
        self.left = after(self.left, trades)
        if deal.channel is Channel.STORAGE:
            # The battery books the money, once the feeder has had its say.
            self.post("community_stored_kwh", trades.out_kwh)
            return
        self.pay(trades)
        if fee_per_kwh := self.network_fee_per_kwh:
            self.post("network_fee", trades.in_kwh * fee_per_kwh)
        if warning := getattr(trades, "warning", ""):
            self.warnings.add(warning)

    def pay(self, trades: Trades) -> None:
        """Book the money for trades among members."""
        if isinstance(trades.price_per_kwh, np.ndarray) or trades.price_per_kwh:
            self.post("received", trades.out_kwh * trades.price_per_kwh)
            self.post("paid", trades.in_kwh * trades.price_per_kwh)

    @property
    def network_fee_per_kwh(self) -> float:
        return self.needs.context.sharing.fee * self.needs.price_level

    def hand_over(self, trades: Trades) -> None:
        """Surplus that becomes another member's surplus, free of any price or fee."""
        self.handed_over = self.note(Deal(Channel.SHARING, trades))
        surplus_kwh = (
            np.maximum(self.left.surplus_kwh - trades.out_kwh, 0) + trades.in_kwh
        )
        self.left = replace(self.left, surplus_kwh=surplus_kwh)

    def through_members(self, battery: str, trades: Trades) -> None:
        """Book a community battery's trade with the grid on the members' contracts.

        Members import what they give to the battery, and export what they take.
        """
        self.note(Deal(Channel.STORAGE, trades, battery))
        for measure, kwh in (("import", trades.out_kwh), ("export", trades.in_kwh)):
            self.direct_kwh[measure] = self.direct_kwh.get(measure, 0) + kwh

    def for_the_grid(self) -> tuple[Array, Array]:
        """Imports and exports: all that is left, and all that was never offered."""
        kwh = {"import": self.left.deficit_kwh, "export": self.left.surplus_kwh}
        kwh |= {
            measure: kwh[measure] + more for measure, more in self.direct_kwh.items()
        }
        return kwh["import"], kwh["export"]

    def note(self, deal: Deal) -> Trades:
        out_column, in_column = deal.channel.value
        self.deals.append(deal)
        self.post(out_column, deal.trades.out_kwh)
        self.post(in_column, deal.trades.in_kwh)
        return deal.trades

    def add_needs(self, surplus_kwh: Array, deficit_kwh: Array) -> None:
        self.left = replace(
            self.left,
            surplus_kwh=self.left.surplus_kwh + surplus_kwh,
            deficit_kwh=self.left.deficit_kwh + deficit_kwh,
        )

    def make_up(self, trades: Trades) -> None:
        """The grid supplies what was sold but missing, and takes what was not used."""
        gap = imbalance(self.left, trades)
        spilt_kwh, short_kwh, context = gap.spilt_kwh, gap.short_kwh, self.left.context
        if context.has_common_meter:
            # That meter nets these gaps with the rest, before the grid sees them.
            for measure, kwh in (("export", spilt_kwh), ("import", short_kwh)):
                behind_kwh = kwh * context.takes_part
                self.direct_kwh[measure] = self.direct_kwh.get(measure, 0) + behind_kwh
            spilt_kwh, short_kwh = (
                kwh * ~context.takes_part for kwh in (spilt_kwh, short_kwh)
            )
        made_up = Trades(spilt_kwh, short_kwh, gap.price_per_kwh)
        self.note(Deal(Channel.GRID, made_up, GRID))
        self.post("imbalance_kwh", gap.short_kwh + gap.spilt_kwh)
        self.post("imbalance", gap.charge)

    def pool_bills(self, members: Mask) -> None:
        """These members' energy costs and income, at the prices of one more kWh."""
        needs, entries = among(self.needs, members), self.entries
        buy, sell = needs.grid
        cost = entries["grid_import_kwh"] * buy * members
        sales = (deal.trades for deal in self.deals if deal.channel is Channel.SALE)
        sold = sum(trades.out_kwh * trades.price_per_kwh for trades in sales)
        income = (entries["grid_export_kwh"] * sell + sold) * members
        pool = (cost, income, needs.deficit_kwh, needs.surplus_kwh)
        if needs.context.sharing.period == "interval":
            self.post("pooled", pooled_bill(*pool))
            return
        for column, amounts in zip(MONTHLY_POOL, pool, strict=True):
            self.post(column, amounts)
