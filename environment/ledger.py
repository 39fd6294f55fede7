"""The books: each member's energy and money, for this window and by month."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from commonwatt.config.roster import Basis
from commonwatt.environment.account import Account, Statement
from commonwatt.environment.arrays import Array, Integers, fraction
from commonwatt.environment.clock import Months, Window
from commonwatt.environment.inputs.prepare import Inputs
from commonwatt.environment.sharing.clearing import MONTHLY_POOL
from commonwatt.environment.sharing.community_prices import pooled_bill
from commonwatt.environment.sharing.welfare import SUMMED
from commonwatt.environment.tariffs.bill import EXPORT
from commonwatt.environment.tariffs.lines import Line, lump_sum, total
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
# `paid` and `received` are for energy traded within the community. `credited_kwh` is
# what a member used of the community's energy, from neighbours or from its batteries.
COLUMNS = (
    *ENERGY_COLUMNS,
    *(
        "co2_kg",
        "baseline_co2_kg",
        "embodied_co2_kg",
        "paid",
        "received",
        "network_fee",
    ),
    *("imbalance_kwh", "imbalance", "pooled", *MONTHLY_POOL, "unserved_cost"),
    *("credited_kwh", "overflow_kwh", "community_stored_kwh", "self_sufficient_h"),
    *("metered_import_kwh", "metered_export_kwh", "alone_unserved_cost"),
)

Groups = Iterator[tuple[Integers, list[Line]]]


class Ledger:
    def __init__(self, inputs: Inputs) -> None:
        clock, self._members = inputs.clock, len(inputs.roster.members)
        months, step_h = len(clock.months), clock.timeline.step_h
        self._inputs = inputs
        self.meters = {
            b: Meters(own, months, step_h) for b, own in inputs.contracts.items()
        }
        self.one_meter = (
            Meters(inputs.one_meter, months, step_h) if inputs.one_meter else None
        )
        self.account = Account(inputs)
        self.monthly = {column: np.zeros((months, self._members)) for column in COLUMNS}
        self.self_sufficient_h = np.zeros((months, 1))  # of the community as a whole
        self.window = Window(first=0, rows=slice(0, 0), month=0, year=0)
        self.market: dict[str, Array] = {}  # this window's figures, by interval
        self.market_totals: dict[str, Array] = {}
        self.warnings: set[str] = set()
        self._entries: Mapping[str, Array] = {}

    @property
    def intervals(self) -> int:
        """How many have been booked since the start."""
        return self.window.first + len(self.window)

    @cached_property
    def so_far(self) -> "Bills":
        return Bills(
            self, self._inputs, self._inputs.clock.months_until(self.intervals)
        )

    def __getitem__(self, column: str) -> Array:
        """This window's entries, as intervals x members."""
        if column not in COLUMNS:
            raise KeyError(f"the ledger has no {column!r}, only {', '.join(COLUMNS)}")
        entries = self._entries.get(column)
        return (
            np.zeros((len(self.window), self._members)) if entries is None else entries
        )

    def book(
        self, window: Window, entries: Mapping[str, Array], market: dict[str, Array]
    ) -> None:
        self.window, self._entries, self.market = window, entries, market
        vars(self).pop("so_far", None)
        for column, amounts in entries.items():
            add_in_order(amounts, self.monthly[column][window.month])
        for name in market.keys() & SUMMED:
            totals = self.market_totals.setdefault(name, np.zeros(1))
            add_in_order(market[name].reshape(-1, 1), totals)

    def bills(self, basis: Basis) -> Array:
        """Months x members so far, the open month included."""
        return self.so_far.totals(basis)

    def savings(self) -> Array:
        """Energy that went unserved is no saving."""
        saved = self.bills("baseline") - self.bills("community")
        return saved - self.monthly["unserved_cost"][: len(saved)]

    def lines(self, basis: Basis) -> Groups:
        return self.so_far.lines(basis)


class Bills:
    """Everyone's bills as the books stand, drawn up when first asked for."""

    def __init__(self, ledger: Ledger, inputs: Inputs, months: Months) -> None:
        self._ledger, self._inside, self.months = ledger, inputs.roster.inside, months
        self._book = {name: own[: len(months)] for name, own in ledger.monthly.items()}
        self._totals: dict[Basis, Array] = {}

    def totals(self, basis: Basis) -> Array:
        if basis not in self._totals:
            self._totals[basis] = self._by_member(self.lines(basis))
        return self._totals[basis]

    def lines(self, basis: Basis) -> Groups:
        """For each group of members on one tariff, the lines of their bills."""
        if basis != "community":
            yield from self._ledger.meters[basis].lines(self.months)
            return
        tariffs = self._ledger.meters[basis].contracts.tariffs
        taken, *others = [*self._community_lines(), *self.statement.lines]
        for members, lines in self._grid_lines:
            taxed = replace(taken.of(members), vat=tariffs[members[0]].shared_vat)
            yield members, [*lines, taxed, *(line.of(members) for line in others)]

    @cached_property
    def revenue(self) -> Array:
        """From exports and from neighbours, before VAT and taxes."""
        exports = (
            (
                members,
                [
                    replace(line, vat=0.0)
                    for line in lines
                    if line.name.partition(",")[0] == EXPORT
                ],
            )
            for members, lines in self._grid_lines
        )
        return self._book["received"] - self._by_member(exports)

    @cached_property
    def statement(self) -> Statement:
        return self._ledger.account.statement(self.months, self._book, self.revenue)

    @cached_property
    def _grid_lines(self) -> list[tuple[Integers, list[Line]]]:
        own = list(self._ledger.meters["community"].lines(self.months))
        if self._ledger.one_meter is None:
            return own
        # The one bill: its export goes by what each exported, and the rest by imports.
        by_import, by_export = (
            self._shares(f"grid_{way}_kwh") for way in ("import", "export")
        )
        ((_, common),) = self._ledger.one_meter.lines(self.months)
        shared = [
            line.times(by_export if line.name.startswith(EXPORT) else by_import)
            for line in common
        ]
        groups = []
        for members, lines in own:
            inside = members < self._inside
            groups.append(
                (members[inside], [line.of(members[inside]) for line in shared])
            )
            groups.append(
                (members[~inside], [line.of(np.flatnonzero(~inside)) for line in lines])
            )
        return [group for group in groups if len(group[0])]

    def _shares(self, column: str) -> Array:
        """By that column; in a month without any, by load, or else equally."""
        shares = np.zeros_like(self._book[column])
        is_inside = np.arange(shares.shape[1]) < self._inside
        for weights in (1, self._book["load_kwh"], self._book[column]):
            own = np.broadcast_to(weights * is_inside * 1.0, shares.shape)
            sums = own.sum(axis=1, keepdims=True)
            shares = np.where(sums > 0, fraction(own, of=sums), shares)
        return shares

    def _community_lines(self) -> list[Line]:
        book = self._book
        supplied_kwh = book["shared_out_kwh"] + book["sold_kwh"]
        pool = [book[column] for column in MONTHLY_POOL]
        lines = [
            Line("network fee", book["shared_in_kwh"], "kWh", book["network_fee"]),
            Line("imbalance", book["imbalance_kwh"], "kWh", book["imbalance"]),
        ]
        if book["pooled"].any() or any(part.any() for part in pool):
            lines.append(lump_sum("bill sharing", book["pooled"] + pooled_bill(*pool)))
        return [
            Line("from neighbours", book["shared_in_kwh"], "kWh", book["paid"]),
            Line("to neighbours", supplied_kwh, "kWh", -book["received"]),
            *(line for line in lines if line.amount.any()),
        ]

    def _by_member(self, groups: Groups) -> Array:
        amounts = np.zeros_like(self._book["load_kwh"])
        for members, lines in groups:
            amounts[:, members] = total(lines)
        return amounts
