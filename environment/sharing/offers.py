"""What members bring to the aggregator, and what it hands back."""

from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple, Self

import numpy as np

from commonwatt.environment.arrays import Array, Mask


class Quote(NamedTuple):
    """The grid's standing offers to each member: the price of one more kWh."""

    buy_per_kwh: Array
    sell_per_kwh: Array


@dataclass(frozen=True, eq=False)
class Trades:
    """Energy that each member gives and takes, as intervals x members.

    A member pays its price on what it takes, and is paid it on what it gives. The
    price is one number, one for each interval (a column), or one for each cell.
    """

    out_kwh: Array
    in_kwh: Array
    price_per_kwh: Array | float = 0.0


@dataclass(frozen=True, eq=False)
class Offers:
    """What each member has to spare or lacks, as intervals x members."""

    surplus_kwh: Array
    deficit_kwh: Array
    grid: Quote

    def among(self, members: Mask) -> Self:
        """Only these members' offers."""
        if members.all():
            return self
        return replace(
            self,
            surplus_kwh=self.surplus_kwh * members,
            deficit_kwh=self.deficit_kwh * members,
        )

    def after(self, trades: Trades) -> Self:
        """What is still on offer."""
        return replace(
            self,
            surplus_kwh=np.maximum(self.surplus_kwh - trades.out_kwh, 0.0),
            deficit_kwh=np.maximum(self.deficit_kwh - trades.in_kwh, 0.0),
        )


class Channel(Enum):
    """A way for energy to change hands, with its ledger columns: out, then in."""

    SHARING = ("shared_out_kwh", "shared_in_kwh")
    STORAGE = ("to_storage_kwh", "from_storage_kwh")
    SALE = ("sold_kwh", "shared_in_kwh")
    GRID = ("grid_export_kwh", "grid_import_kwh")


class Deal(NamedTuple):
    """Trades through one channel: among members, or with one other agent."""

    channel: Channel
    trades: Trades
    counterparty: str | None = None
