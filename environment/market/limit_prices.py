"""The prices beyond which a member would rather deal with the grid.

Some terms of a tariff settle only when the month or the year closes, so a member cannot
know what one more kWh is worth. It then bids what it is sure to save, and asks the most
that it might have earned, and so never loses by trading.
"""

import numpy as np

from commonwatt.config.schema.tariff import Tariff
from commonwatt.environment.billing.contracts import Contracts, Quote
from commonwatt.environment.billing.prices import Series
from commonwatt.environment.billing.schedule import Schedule
from commonwatt.environment.clock import Window
from commonwatt.environment.columns import Columns


class LimitPrices:
    """A converter from the grid's prices to the limit prices of truthful members.

    `contracts` has a tariff for each member, and `exports` says for each whether it
    may ever export.
    """

    def __init__(
        self, contracts: Contracts, exports: list[bool], intervals: int
    ) -> None:
        tariffs, self._contracts = contracts.tariffs, contracts
        by_terms: dict[tuple[int, bool], Series] = {}
        doubts = []
        for tariff, own, may in zip(tariffs, contracts.schedules, exports, strict=True):
            if (id(tariff), may) not in by_terms:
                by_terms[id(tariff), may] = _doubtful_saving(tariff, own, exports=may)
            doubts.append(by_terms[id(tariff), may])
        has_doubts = any(np.any(doubt) for doubt in by_terms.values())
        self._doubt_per_kwh = Columns.of(doubts, intervals) if has_doubts else None
        self._guarantee_per_kwh = np.array(
            [-np.inf if t.sell_guarantee is None else t.sell_guarantee for t in tariffs]
        )
        ratios = [t.exchange_ratio if t.net_metering else 0.0 for t in tariffs]
        self._exchange_ratio = np.array(ratios) * exports
        self._has_guarantees = bool(np.isfinite(self._guarantee_per_kwh).any())
        self._has_netting = bool(self._exchange_ratio.any())

    def of(self, grid: Quote, window: Window) -> Quote:
        """Return the highest bid and lowest ask at which each member cannot lose."""
        buy, sell = grid
        if self._doubt_per_kwh is not None:
            level = self._contracts.price_level[window.year]
            buy = buy - self._doubt_per_kwh.read(window.rows, level)
        if self._has_guarantees:
            level = self._contracts.sell_level[window.year]
            sell = np.maximum(sell, self._guarantee_per_kwh * level)
        if self._has_netting:
            # An export may cancel an import, and an import may only use up an export.
            ratio, nets = self._exchange_ratio, self._exchange_ratio > 0
            export_per_import = grid.sell_per_kwh / np.where(nets, ratio, 1)
            buy = np.where(nets, np.minimum(buy, export_per_import), buy)
            sell = np.where(nets, np.maximum(sell, grid.buy_per_kwh * ratio), sell)
        return grid if buy is grid[0] and sell is grid[1] else Quote(buy, sell)


def _doubtful_saving(tariff: Tariff, schedule: Schedule, *, exports: bool) -> Series:
    """Return the part of a kWh's price that importing one less might not save.

    That kWh may fall in a tier with less VAT. Under a cap, it also makes room for the
    credit on exports.
    """
    doubt_per_kwh: Series = 0.0
    if tariff.vat_tiers:
        less_vat = tariff.vat - min(tier.rate for tier in tariff.vat_tiers)
        doubt_per_kwh = np.maximum(schedule.priced["energy", "import"] * less_vat, 0)
    if exports and tariff.credit_cap is not None:
        doubt_per_kwh = doubt_per_kwh + np.maximum(schedule.capped.room_per_kwh, 0)
    return doubt_per_kwh
