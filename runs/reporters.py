"""The community's balance, tariffs and emissions, for every interval at any window.

Sums are over households and plants. Tertiary buildings are neighbours, and appear
through what is sold to them.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
import pandas as pd

from commonwatt.config.errors import InputError, suggest
from commonwatt.environment.arrays import Array
from commonwatt.environment.ledger import ENERGY_COLUMNS
from commonwatt.environment.sharing.welfare import MARKET_COLUMNS

if TYPE_CHECKING:
    from commonwatt.runs.model import Community


def community_total(column: str, model: "Community") -> Array:
    return _inside(model, model.ledger[column]).sum(axis=1)


def stored_kwh(model: "Community") -> Array:
    """In all batteries, at each interval's end."""
    total_kwh = np.zeros(len(model.ledger.window))
    for bank in (controller.bank for controller in model._controllers):
        total_kwh += (
            bank.last.stored_kwh.sum(axis=1) if bank.last else bank.stored_kwh.sum()
        )
    return total_kwh


def mean_price(side: str, model: "Community") -> Array:
    """Of one more kWh from or to the grid, averaged over the members."""
    assert model._clearing
    prices = _inside(model, getattr(model._clearing.needs.grid, side))
    return prices.sum(axis=1) / max(prices.shape[1], 1)


def market_figure(name: str, model: "Community") -> Array:
    """NaN where the rule has no such figure."""
    figures = model.ledger.market.get(name)
    return np.full(len(model.ledger.window), np.nan) if figures is None else figures


def _inside(model: "Community", amounts: Array) -> Array:
    return amounts[:, : model._inputs.roster.inside]


REPORTERS: dict[str, Callable[["Community"], Array]] = {
    **{column: partial(community_total, column) for column in ENERGY_COLUMNS},
    "stored_kwh": stored_kwh,
    "buy_per_kwh": partial(mean_price, "buy_per_kwh"),
    "sell_per_kwh": partial(mean_price, "sell_per_kwh"),
    "received": partial(community_total, "received"),
    "co2_kg": partial(community_total, "co2_kg"),
    "baseline_co2_kg": partial(community_total, "baseline_co2_kg"),
    **{name: partial(market_figure, name) for name in MARKET_COLUMNS},
}


class IntervalCollector(mesa.DataCollector):
    """A DataCollector whose table has a row for each interval, not for each step.

    A reporter's value is a reading at the step's end, and goes in the row of its last
    interval, unless it was added as one that gives a value for each.
    """

    def __init__(
        self,
        model: "Community",
        model_reporters: Mapping[str, Any] | None,
        agent_reporters: Mapping[str, Any] | None,
    ) -> None:
        built_in = {
            name: partial(_unwrapped, report) for name, report in REPORTERS.items()
        }
        by_agent = {
            name: _attribute(reporter, model) if isinstance(reporter, str) else reporter
            for name, reporter in (agent_reporters or {}).items()
        }
        super().__init__(built_in | dict(model_reporters or {}), by_agent)
        self._clock = model._inputs.clock
        self._lengths: list[int] = []
        self._collected = 0
        self._per_interval = built_in.keys() - (model_reporters or {}).keys()

    def add_reporter(
        self,
        name: str,
        reporter: Callable[["Community"], Any],
        *,
        per_interval: bool = False,
    ) -> None:
        """Report from the next step on. Earlier rows are empty."""
        self.model_reporters[name] = reporter
        self.model_vars[name] = [None] * len(self._lengths)
        self._per_interval = self._per_interval - {name} | (
            {name} if per_interval else set()
        )

    def collect(self, model: "Community") -> None:
        """Every step collects, so a further call finds nothing new."""
        if model.interval == self._collected:
            return
        for name in self.model_reporters.keys() - self.model_vars.keys():
            self.add_reporter(name, self.model_reporters[name])
        super().collect(model)
        self._lengths.append(model.interval - self._collected)
        self._collected = model.interval

    def get_model_vars_dataframe(self) -> pd.DataFrame:
        return self.table(self._collected)

    def table(self, intervals: int) -> pd.DataFrame:
        """The first `intervals` rows."""
        numbers = np.arange(intervals)
        columns = {
            name: list(islice(self._by_interval(name), intervals))
            for name in self.model_vars
        }
        when = {
            "year": self._clock.years_of(numbers),
            "time": self._clock.times(numbers),
        }
        return pd.DataFrame(when | columns).rename_axis("interval")

    def _by_interval(self, name: str) -> Iterator[Any]:
        by_step = self.model_vars[name]
        missed = [None] * (len(self._lengths) - len(by_step))
        for value, length in zip(missed + by_step, self._lengths, strict=True):
            if name in self._per_interval and value is not None:
                yield from np.reshape(value, length).tolist()
            else:
                yield from [*[None] * (length - 1), value]


def _unwrapped(reporter: Callable[["Community"], Array], model: "Community") -> Any:
    """A step of one interval reports a plain number, as Mesa's own tools expect."""
    values = reporter(model)
    return float(values[0]) if len(values) == 1 else values


def _attribute(name: str, model: "Community") -> Callable[[mesa.Agent], Any]:
    """Empty for the kinds of agent that lack it, as the grid lacks a bill."""
    known = {key for kind in model.agent_types for key in dir(kind) if key[0] != "_"}
    if not any(hasattr(agent, name) for agent in model.agents):
        raise InputError(f'No agent has an attribute "{name}"', suggest(name, known))
    return lambda agent: getattr(agent, name, None)
