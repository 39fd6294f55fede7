"""What an agent knows when it acts, and the offer that it makes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from commonwatt.config.schema.base import Positive
from commonwatt.config.validation import validate_value
from commonwatt.environment.arrays import Array
from commonwatt.environment.market.outcome import Outcome


class Forecast(NamedTuple):
    """What a member expects, with a value for each coming interval.

    The load leaves out devices, whose timing is not yet decided. For a batched
    strategy, the arrays are intervals x members.
    """

    time: pd.DatetimeIndex
    load_kwh: Array
    generation_kwh: Array
    buy_per_kwh: Array
    sell_per_kwh: Array


@dataclass(frozen=True, eq=False)
class View:
    """All that a member knows about an interval before it is cleared.

    The fields from `name` on are one member's; for a batched strategy they are arrays
    over its members. "Last" is the round before, in this interval or the previous one.
    """

    time: pd.Timestamp
    step_h: float
    round: int
    market: str  # "day_ahead" on the day before, and otherwise "interval"
    last_price_per_kwh: float  # the mean that givers got; NaN if nothing was traded
    memory: dict[str, Any]  # the strategy's own, kept from call to call
    _foresee: Callable[[float], Forecast] = field(repr=False)
    _last: Outcome | None = field(repr=False)
    name: Any
    load_kwh: Any  # as forecast
    generation_kwh: Any
    surplus_kwh: Any  # as forecast, less what earlier rounds have traded
    deficit_kwh: Any
    buy_per_kwh: Any
    sell_per_kwh: Any
    soc: Any  # of its battery as the interval starts; NaN without one
    last_out_kwh: Any
    last_in_kwh: Any
    last_own_price_per_kwh: Any  # with fees and VAT; NaN if it did not trade
    last_imbalance_kwh: Any  # traded beyond its meter in the previous interval
    random: Any  # a seeded draw from 0 to 1

    @property
    def last_best_ask_per_kwh(self) -> float:
        """The lowest ask of the last round, or NaN if nobody offered to sell."""
        return self._last.best_ask if self._last else math.nan

    @property
    def last_best_bid_per_kwh(self) -> float:
        """The highest bid of the last round, or NaN if nobody offered to buy."""
        return self._last.best_bid if self._last else math.nan

    def ahead(self, hours: float) -> Forecast:
        """Return the forecast for so many `hours`, starting with this interval.

        It is shorter where the run ends sooner.
        """
        return self._foresee(validate_value(Positive, hours, place="ahead(hours)"))


@dataclass(frozen=True, eq=False)
class Offer:
    """What a member offers in one interval.

    `price_per_kwh` is its ask or its bid, and `sell_kwh` or `buy_kwh` the amount. What
    is left out is truthful: the forecast, at the member's own grid price.

    `setpoints_kw` steers the member's battery and devices for this interval, by their
    keys. A positive power draws and a negative one delivers. Amounts that are left out
    are then those after the set-points.
    """

    price_per_kwh: Any = None
    sell_kwh: Any = None
    buy_kwh: Any = None
    setpoints_kw: Mapping[str, Any] | None = None
