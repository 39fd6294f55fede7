"""Every member's contract with the grid, in the arrays that a step reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from commonwatt.config.schema.settings import Finance
from commonwatt.config.schema.tariff import Tariff
from commonwatt.environment.arrays import Integers, compounded
from commonwatt.environment.clock import Window
from commonwatt.environment.columns import Columns
from commonwatt.environment.sharing.offers import Quote
from commonwatt.environment.tariffs.schedule import Schedule


class Group(NamedTuple):
    """Members on one tariff, whose bills are drawn up together."""

    tariff: Tariff
    schedule: Schedule
    members: Integers


class Contracts:
    def __init__(
        self,
        tariffs: Sequence[Tariff],
        schedules: Sequence[Schedule],
        finance: Finance,
        years: int,
    ) -> None:
        intervals = len(schedules[0].periods.mix)
        self.energy = Columns.of([s.energy_per_kwh for s in schedules], intervals)
        self.buy = Columns.of([s.buy_per_kwh for s in schedules], intervals)
        self.sell = Columns.of([s.sell_per_kwh for s in schedules], intervals)
        self.mix = Columns.of([s.periods.mix for s in schedules], intervals)
        self.mixes = max(len(s.periods.shares) for s in schedules)

        sell_escalation = finance.sell_escalation
        if sell_escalation is None:
            sell_escalation = finance.price_escalation
        self.price_level = compounded(finance.price_escalation, years)
        self.sell_level = compounded(sell_escalation, years)

        members: dict[int, list[int]] = {}
        for member, tariff in enumerate(tariffs):
            members.setdefault(id(tariff), []).append(member)
        self.groups = [
            Group(tariffs[group[0]], schedules[group[0]], np.array(group))
            for group in members.values()
        ]

    def quote(self, window: Window) -> Quote:
        return Quote(
            self.buy.read(window.rows, self.price_level[window.year]),
            self.sell.read(window.rows, self.sell_level[window.year]),
        )
