"""The community's balance, tariffs and emissions, for every interval at any window.

Sums are over households and plants. Tertiary buildings are neighbours, and appear
through what is sold to them.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any

import mesa
import numpy as np
import pandas as pd

from commonwatt.config.errors import InputError, suggest
from commonwatt.environment.arrays import Array
from commonwatt.environment.billing.ledger import ENERGY_COLUMNS
from commonwatt.environment.feeder.monitor import FEEDER_COLUMNS
from commonwatt.environment.market.welfare import MARKET_COLUMNS
from commonwatt.environment.sums import over_members

_TOTALS = (*ENERGY_COLUMNS, "received", "co2_kg", "baseline_co2_kg")
REPORTERS = (
    *ENERGY_COLUMNS,
    *("stored_kwh", "buy_per_kwh", "sell_per_kwh"),
    *("received", "co2_kg", "baseline_co2_kg", *MARKET_COLUMNS),
)


def readings(model: mesa.Model) -> dict[str, Array]:
    """Return the values of all built-in reporters for the last step."""
    ledger = model.ledger
    none, unknown = np.zeros(len(ledger.window)), np.full(len(ledger.window), np.nan)
    return {
        **{column: ledger.together.get(column, none) for column in _TOTALS},
        "stored_kwh": stored_kwh(model),
        **mean_prices(model),
        **{name: ledger.market.get(name, unknown) for name in MARKET_COLUMNS},
    }


def stored_kwh(model: mesa.Model) -> Array:
    """Return the energy in all batteries at the end of each interval."""
    total_kwh = np.zeros(len(model.ledger.window))
    for bank in (controller.bank for controller in model.controllers):
        if bank.last:
            total_kwh += over_members(bank.last.stored_kwh, len(bank.kwh))
        else:
            total_kwh += bank.stored_kwh.sum()
    return total_kwh


def mean_prices(model: mesa.Model) -> dict[str, Array]:
    """Return the members' mean price of one more kWh from or to the grid."""
    assert model.clearing
    inside = model.inputs.participants.inside
    return {
        side: over_members(prices, inside) / max(inside, 1)
        for side, prices in model.clearing.needs.grid._asdict().items()
    }


class IntervalCollector(mesa.DataCollector):
    """A DataCollector whose table has a row for each interval, not for each step.

    A reporter's value is a reading at the step's end, and goes in the row of its last
    interval, unless it was added as one that gives a value for each.
    """

    model_reporters: dict[str, Any]

    def __init__(
        self,
        model: mesa.Model,
        model_reporters: Mapping[str, Any] | None,
        agent_reporters: Mapping[str, Any] | None,
        agenttype_reporters: Mapping[type, Mapping[str, Any]] | None,
    ) -> None:
        self._built_in = {name: partial(_reading, name) for name in REPORTERS}
        by_agent = {
            name: _attribute(reporter, model) if isinstance(reporter, str) else reporter
            for name, reporter in (agent_reporters or {}).items()
        }
        super().__init__(
            self._built_in | dict(model_reporters or {}),
            by_agent,
            agenttype_reporters=dict(agenttype_reporters or {}),
        )
        self._interval_by_step: dict[int, int] = {}
        self._name_by_id: dict[int, str | None] = {}
        self.until: float = math.inf  # the interval from which nothing is collected
        self._clock = model.inputs.clock
        self._lengths: list[int] = []
        self._collected = 0
        self._readings: dict[str, Array] = {}
        self._per_interval = {*REPORTERS} - (model_reporters or {}).keys()

    def add_reporter(
        self,
        name: str,
        reporter: Callable[[mesa.Model], Any],
        *,
        per_interval: bool = False,
    ) -> None:
        """Add a reporter from the next step on. Its earlier rows are empty.

        `reporter` is given the model, and fills the column `name`. With `per_interval`,
        it returns a value for each interval of the step.
        """
        self.model_reporters[name] = reporter
        self.model_vars[name] = [None] * len(self._lengths)
        self._per_interval = self._per_interval - {name} | (
            {name} if per_interval else set()
        )

    @property
    def own_reporters(self) -> list[str]:
        """The names of the model reporters that are not built in."""
        return [
            name
            for name in self.model_reporters
            if name not in (*REPORTERS, *FEEDER_COLUMNS)
        ]

    def collect(self, model: mesa.Model) -> None:
        """Collect the last step's values, unless they are collected already."""
        if model.interval == self._collected or self._collected >= self.until:
            return
        for name in self.model_reporters.keys() - self.model_vars.keys():
            self.add_reporter(name, self.model_reporters[name])
        self._readings = readings(model)
        has_others = self.agent_reporters or self.agenttype_reporters
        if has_others:
            self._interval_by_step[model.steps] = self._collected
            self._name_by_id |= {
                a.unique_id: getattr(a, "name", None) for a in model.agents
            }
        if has_others or self.model_reporters != self._built_in:
            super().collect(model)
        else:
            self._collect_built_in(model)
        self._lengths.append(model.interval - self._collected)
        self._collected = model.interval

    def _collect_built_in(self, model: mesa.Model) -> None:
        """Store the built-in readings directly, which is faster than Mesa's way."""
        everyone, (first, *others) = self.model_reporters, REPORTERS
        for name in others:
            self.model_vars[name].append(unwrapped(self._readings[name]))
        self.model_reporters = {first: everyone[first]}  # so that Mesa notes the step
        try:
            super().collect(model)
        finally:
            self.model_reporters = everyone

    def get_model_vars_dataframe(self) -> pd.DataFrame:
        return self.table(self._collected)

    def get_agent_vars_dataframe(self) -> pd.DataFrame:
        return self._labelled(super().get_agent_vars_dataframe())

    def get_agenttype_vars_dataframe(self, agent_type: type) -> pd.DataFrame:
        return self._labelled(super().get_agenttype_vars_dataframe(agent_type))

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return Mesa's table of agents with each row's `year`, `time` and `name`."""
        if table.empty:
            return table
        steps, ids = (table.index.get_level_values(level) for level in (0, 1))
        intervals = steps.map(self._interval_by_step).to_numpy()
        labels = {
            "year": self._clock.years_of(intervals),
            "time": self._clock.times(intervals),
            "name": ids.map(self._name_by_id),
        }
        added = {key: own for key, own in labels.items() if key not in table}
        return table.assign(**added)[[*added, *table.columns]]

    def built_in(self, names: Sequence[str]) -> Array:
        """Return reporters as intervals x names, or no rows if one was replaced."""
        if any(self.model_reporters.get(n) is not self._built_in[n] for n in names):
            return np.zeros((0, len(names)))
        return np.column_stack([self._column(name, self._collected) for name in names])

    def table(self, intervals: int) -> pd.DataFrame:
        """Return the model reporters' table for the first `intervals` intervals."""
        numbers = np.arange(intervals)
        columns = {name: self._column(name, intervals) for name in self.model_vars}
        when = {
            "year": self._clock.years_of(numbers),
            "time": self._clock.times(numbers),
        }
        return pd.DataFrame(when | columns).rename_axis("interval")

    def _column(self, name: str, intervals: int) -> Array | list[Any]:
        by_step = self.model_vars[name]
        is_ours = self.model_reporters.get(name, "") is self._built_in.get(name)
        if is_ours and 0 < len(by_step) == len(self._lengths):
            return np.hstack(by_step)[:intervals]
        return list(islice(self._by_interval(name), intervals))

    def _by_interval(self, name: str) -> Iterator[Any]:
        by_step = self.model_vars[name]
        missed = [None] * (len(self._lengths) - len(by_step))
        for value, length in zip(missed + by_step, self._lengths, strict=True):
            if name in self._per_interval and value is not None:
                yield from np.reshape(value, length).tolist()
            else:
                yield from [*[None] * (length - 1), value]


def _reading(name: str, model: mesa.Model) -> Any:
    """Return one built-in reading, even if a user has replaced the collector."""
    at_hand = getattr(model.datacollector, "_readings", None)
    return unwrapped((at_hand or readings(model))[name])


def unwrapped(values: Array) -> Any:
    """Return a plain number for a step of one interval, as Mesa's tools expect."""
    return float(values[0]) if len(values) == 1 else values


def _attribute(name: str, model: mesa.Model) -> Callable[[mesa.Agent], Any]:
    """Return a reporter of an attribute, which gives None for agents that lack it."""
    known = {key for kind in model.agent_types for key in dir(kind) if key[0] != "_"}
    if not any(hasattr(agent, name) for agent in model.agents):
        raise InputError(f'No agent has an attribute "{name}"', suggest(name, known))
    return lambda agent: getattr(agent, name, None)
