"""The day-ahead market, which clears every interval of the next day on forecasts."""

from typing import NamedTuple

import numpy as np

from commonwatt.agents.market import Market
from commonwatt.agents.membership import Membership
from commonwatt.agents.sharing import MarketOutcome
from commonwatt.config.schema.devices import hour_of
from commonwatt.environment.arrays import Mask
from commonwatt.environment.clock import Clock, Window
from commonwatt.environment.market.expected_prices import Dealings
from commonwatt.environment.market.joining import select_trades
from commonwatt.environment.market.offers import Trades
from commonwatt.environment.market.rules import Rule


class Agreement(NamedTuple):
    """What the day-ahead market cleared for some intervals, and among whom."""

    window: Window
    outcome: MarketOutcome
    takes_part: Mask


class DayAhead:
    """The trades that bind the members before their interval has come."""

    def __init__(
        self, membership: Membership, market: Market, time: float | str
    ) -> None:
        self._membership, self._market = membership, market
        self._clock = membership.inputs.clock
        self._gates = _gates(self._clock, hour_of(time))
        self._agreements: list[Agreement] = []

    def longest_window(self, first: int) -> int:
        """Return the intervals from `first` until the market opens, or the day ends."""
        row = first % self._clock.timeline.intervals
        later = self._gates[self._gates.searchsorted(row, "right") :]
        until_midnight = self._clock.next_end("day", first) - first
        return (
            min(int(later[0]) - row, until_midnight) if len(later) else until_midnight
        )

    def open(self, first: int, rule: Rule) -> None:
        """Clear the next day by the `rule`, if the market opens in this interval."""
        clock, membership = self._clock, self._membership
        tomorrow = clock.next_end("day", first)
        is_open = first % clock.timeline.intervals in self._gates
        if not is_open or tomorrow >= clock.intervals:
            return
        self._agreements = [own for own in self._agreements if _stop(own) > first]
        assets, outlook = membership.assets.fork(), membership.outlook
        stop = min(clock.next_end("day", tomorrow), clock.intervals)
        expected = [
            (window, *membership.run_ahead(assets, window))
            for window in assets.windows(first, stop)
        ]
        for window, clearing, state in expected:
            if window.first < tomorrow:
                continue
            needs, outcome = self._market.trade_day_ahead(clearing, state, rule)
            takes_part = membership.context.takes_part
            self._agreements.append(Agreement(window, outcome, takes_part))
            if outlook.expected_prices:
                dealings = _dealings(outcome.trades)
                outlook.expected_prices.observe_day_ahead(needs, dealings, first)
                outlook.news += 1

    def outcome(self, window: Window) -> MarketOutcome | None:
        """Return what was agreed for a window, unless the members have changed."""
        for own in self._agreements:
            row = window.first - own.window.first
            is_due = 0 <= row < len(own.window)
            if is_due and (own.takes_part == self._membership.context.takes_part).all():
                trades = select_trades(
                    own.outcome.trades, slice(row, row + len(window))
                )
                return own.outcome._replace(trades=trades)
        return None


def _stop(agreement: Agreement) -> int:
    return agreement.window.first + len(agreement.window)


def _dealings(trades: Trades) -> Dealings:
    price = trades.price_per_kwh
    in_kwh, out_kwh = trades.in_kwh, trades.out_kwh
    return Dealings(in_kwh, in_kwh * price, out_kwh, out_kwh * price)


def _gates(clock: Clock, hour: float) -> np.ndarray:
    """Return, for each day, the settlement interval that holds this time of day."""
    timeline, steps = clock.timeline, clock.settlement_steps
    stops = np.flatnonzero(clock.closes("day")) + 1
    starts = np.append(0, stops[:-1])
    slot = min(int(hour / timeline.step_h + 1e-9), int(timeline.slot_of_day.max()))
    # A run that starts after the time has missed that day's market.
    due = np.flatnonzero(timeline.slot_of_day >= slot)
    gates = due[np.minimum(due.searchsorted(starts), len(due) - 1)] if len(due) else due
    is_late = (gates == 0) & (timeline.slot_of_day[0] > slot)
    return np.unique((gates - gates % steps)[~is_late])
