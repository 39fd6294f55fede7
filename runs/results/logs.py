"""The logs and the later years' intervals, which results get from a replay."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from commonwatt.config.errors import InputError
from commonwatt.environment.clock import Clock
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.order_book import order_book
from commonwatt.environment.market.transfers import transfers
from commonwatt.runs.flows import flow_table
from commonwatt.runs.replay import Replay
from commonwatt.runs.reporters import readings

MOST_LOG_ROWS = 20_000_000


class Logs:
    """The details of a run whose `clock` ends with the last interval cleared."""

    def __init__(self, replay: Replay, clock: Clock) -> None:
        self._replay, self._clock = replay, clock

    def of_interval(
        self, method: str, time: datetime | str, year: int | None
    ) -> pd.DataFrame:
        """Return what the model's `trades` or `offers` gives for one interval."""
        interval = self._replay.inputs.clock.interval_at(time, year)
        if interval >= self._clock.intervals:
            remedy = "Step the model further, and ask for its results again."
            raise InputError(f"{time} has not been cleared", remedy, place="time")
        model = self._replay.until(interval + 1)
        table = getattr(model, method)(interval)
        model.close()
        return table

    def trades(self, year: int) -> pd.DataFrame:
        def of_window(clearing: Clearing) -> pd.DataFrame:
            return transfers(clearing, range(len(clearing.window)))

        return self._of_year(year, lambda model: of_window(model.clearing))

    def offers(self, year: int) -> pd.DataFrame:
        return self._of_year(year, lambda model: order_book(model.clearing))

    def intervals(self, year: int) -> pd.DataFrame:
        def of_window(model: Any) -> pd.DataFrame:
            return pd.DataFrame({"interval": _intervals(model), **readings(model)})

        return self._of_year(year, of_window)

    def flows(self, year: int) -> pd.DataFrame:
        return self._of_year(year, lambda model: flow_table(model.ledger, model.inputs))

    def _of_year(
        self, year: int, table_of: Callable[[Any], pd.DataFrame]
    ) -> pd.DataFrame:
        """Join the tables of a year's steps, with times in place of their intervals."""
        clock, parts, rows = self._clock, [], 0
        if year not in range(1, clock.years + 1):
            remedy = f"Give a year of the run, from 1 to {clock.years}."
            raise InputError(f"cannot be {year}", remedy, place="year")
        first = int(clock.year_starts[year - 1])

        def observe(model: Any) -> None:
            nonlocal rows
            if model.interval > first:
                parts.append(table_of(model))
                rows += len(parts[-1])
            if rows > MOST_LOG_ROWS:
                raise InputError(
                    f"The table of year {year} has more than {MOST_LOG_ROWS:,} rows",
                    "Ask for one interval at a time, or shorten the run.",
                )

        self._replay.until(clock.end_of_year(year), observe).close()
        table = pd.concat(
            [own for own in parts if len(own)] or parts, ignore_index=True
        )
        table.insert(0, "time", clock.times(table.pop("interval").to_numpy()))
        return table


def _intervals(model: Any) -> np.ndarray:
    return np.arange(model.ledger.window.first, model.interval)
