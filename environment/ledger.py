"""The books: each member's energy and money, for this window and by month."""

from collections.abc import Iterator

import numpy as np

from commonwatt.config.roster import Basis
from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.clock import Clock, Months, Window
from commonwatt.environment.sharing.clearing import MONTHLY_POOL, Clearing
from commonwatt.environment.sharing.community_prices import pooled_bill
from commonwatt.environment.sharing.welfare import SUMMED
from commonwatt.environment.tariffs.bill import Line
from commonwatt.environment.tariffs.contracts import Contracts
from commonwatt.environment.tariffs.meters import Meters, add_in_order

ENERGY_COLUMNS = (
    "load_kwh",
    "generation_kwh",
    "self_consumed_kwh",
    "shared_in_kwh",
    "shared_out_kwh",
    "sold_kwh",
    "from_storage_kwh",
    "to_storage_kwh",
    "grid_import_kwh",
    "grid_export_kwh",
    "curtailed_kwh",
    "unserved_kwh",
)
# `paid` and `received` are for energy traded within the community.
COLUMNS = (
    *ENERGY_COLUMNS,
    *("co2_kg", "baseline_co2_kg", "paid", "received", "network_fee"),
    *("imbalance_kwh", "imbalance", "pooled", *MONTHLY_POOL),
)


class Ledger:
    def __init__(
        self, clock: Clock, contracts: dict[Basis, Contracts], members: int
    ) -> None:
        months = len(clock.months)
        self._clock = clock
        self.meters = {basis: Meters(own, months) for basis, own in contracts.items()}
        self.monthly = {column: np.zeros((months, members)) for column in COLUMNS}
        self.window = Window(first=0, rows=slice(0, 0), month=0, year=0)
        self.market: dict[str, Array] = {}  # this window's figures, by interval
        self.market_totals: dict[str, Array] = {}
        self.warnings: set[str] = set()
        self._members = members
        self._entries: dict[str, Array] = {}
        self._bills: dict[Basis, Array] = {}

    @property
    def intervals(self) -> int:
        """How many have been booked since the start."""
        return self.window.first + len(self.window)

    @property
    def months(self) -> Months:
        return self._clock.months_until(self.intervals)

    def __getitem__(self, column: str) -> Array:
        """This window's entries, as intervals x members."""
        if column not in COLUMNS:
            raise KeyError(f"the ledger has no {column!r}, only {', '.join(COLUMNS)}")
        entries = self._entries.get(column)
        return (
            np.zeros((len(self.window), self._members)) if entries is None else entries
        )

    def open(self, window: Window) -> None:
        self.window, self._entries, self._bills = window, {}, {}

    def post(self, column: str, amounts: Array) -> None:
        earlier = self._entries.get(column)
        self._entries[column] = amounts if earlier is None else earlier + amounts

    def post_clearing(self, clearing: Clearing) -> None:
        for column, amounts in clearing.entries.items():
            self.post(column, amounts)
        self.market = clearing.market
        for name in self.market.keys() & SUMMED:
            total = self.market_totals.setdefault(name, np.zeros(1))
            add_in_order(self.market[name].reshape(-1, 1), total)
        for deal in clearing.deals:
            if warning := getattr(deal.trades, "warning", ""):
                self.warnings.add(warning)

    def read_meter(self, basis: Basis, import_kwh: Array, export_kwh: Array) -> None:
        self.meters[basis].record(self.window, import_kwh, export_kwh)

    def close(self) -> None:
        self.read_meter("community", self["grid_import_kwh"], self["grid_export_kwh"])
        for column, amounts in self._entries.items():
            add_in_order(amounts, self.monthly[column][self.window.month])

    def bills(self, basis: Basis) -> Array:
        """Months x members so far, the open month included."""
        if basis not in self._bills:
            months = self.months
            extra = self._community_lines(basis, len(months))
            self._bills[basis] = self.meters[basis].bills(months, extra)
        return self._bills[basis]

    def lines(self, basis: Basis) -> Iterator[tuple[Integers, list[Line]]]:
        months = self.months
        return self.meters[basis].lines(
            months, self._community_lines(basis, len(months))
        )

    def _community_lines(self, basis: Basis, months: int) -> list[Line]:
        if basis != "community":
            return []
        book = {column: totals[:months] for column, totals in self.monthly.items()}
        supplied_kwh = book["shared_out_kwh"] + book["sold_kwh"]
        lines = [
            Line("from neighbours", book["shared_in_kwh"], "kWh", book["paid"]),
            Line("to neighbours", supplied_kwh, "kWh", -book["received"]),
            Line("network fee", book["shared_in_kwh"], "kWh", book["network_fee"]),
            Line("imbalance", book["imbalance_kwh"], "kWh", book["imbalance"]),
        ]
        pool = [book[column] for column in MONTHLY_POOL]
        if book["pooled"].any() or any(part.any() for part in pool):
            amount = book["pooled"] + pooled_bill(*pool)
            lines.append(Line("bill sharing", np.ones_like(amount), "month", amount))
        return lines[:2] + [line for line in lines[2:] if line.amount.any()]
