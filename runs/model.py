"""The Mesa model: a community, stepped a window of intervals at a time."""

from collections.abc import Mapping
from datetime import datetime
from functools import partial
from typing import Annotated, Any, TypeVar, cast

import mesa
import networkx as nx
import numpy as np
import pandas as pd
from pydantic import Field

from commonwatt.agents.aggregator import Aggregator
from commonwatt.agents.attributes import FeederAgent
from commonwatt.agents.community_battery import CommunityBattery
from commonwatt.agents.grid import Grid
from commonwatt.agents.members import AGENT_BY_KIND
from commonwatt.agents.membership import Membership
from commonwatt.agents.turnover.years import Turnover
from commonwatt.config.errors import InputError, suggest
from commonwatt.config.roster import AGGREGATOR, GRID
from commonwatt.config.schema.scenario import Scenario
from commonwatt.config.validation import validate_value
from commonwatt.environment.arrays import keep_freed_memory
from commonwatt.environment.dispatch.controller import Controller
from commonwatt.environment.feeder.monitor import FEEDER_COLUMNS
from commonwatt.environment.inputs.prepare import Inputs, prepare
from commonwatt.environment.ledger import Ledger
from commonwatt.environment.sharing.clearing import Clearing
from commonwatt.environment.sharing.transfers import order_book, transfers
from commonwatt.runs.reporters import IntervalCollector, unwrapped
from commonwatt.runs.search import searched

WindowLength = Annotated[int, Field(ge=1)]
Agent = TypeVar("Agent", bound=FeederAgent)


class Community(mesa.Model):
    """A renewable energy community as a Mesa model.

    `window` is the most intervals that one step clears; results do not depend on it.
    `rng` takes the place of the scenario's seed. The reporters are added to the
    built-in ones, and are written as for any `mesa.DataCollector`.
    """

    # Mesa 3.5 keeps the name `scenario` for itself, so ours is called the set-up.
    def __init__(
        self,
        setup: Scenario | Inputs,
        *,
        window: int = 1,
        rng: int | None = None,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
    ) -> None:
        if rng is not None:
            scenario = setup.scenario if isinstance(setup, Inputs) else setup
            setup = scenario.with_changes({"seed": rng})
        inputs = setup if isinstance(setup, Inputs) else prepare(setup)
        super().__init__(rng=inputs.scenario.seed)
        keep_freed_memory()
        self.window = window
        self._by_name: dict[str, FeederAgent] = {}
        self._first_settings: list[tuple[FeederAgent, str, Any]] = []
        self._clearing: Clearing | None = None
        self.feeder: nx.Graph = inputs.feeder.copy()
        self._set_up(inputs)
        self.datacollector = IntervalCollector(self, model_reporters, agent_reporters)
        for name in FEEDER_COLUMNS if inputs.network else ():
            if name not in self.datacollector.model_reporters:
                reporter = partial(_feeder_figure, name)
                self.datacollector.add_reporter(name, reporter, per_interval=True)

    def _set_up(self, inputs: Inputs) -> None:
        """Open the books, and connect every agent to its state at the start."""
        self._inputs = inputs = searched(inputs, Community)
        self._clock, roster = inputs.clock, inputs.roster
        self.ledger = Ledger(inputs)
        self._membership = membership = Membership(inputs, self.ledger)
        for column, member in enumerate(roster.members):
            if kind := AGENT_BY_KIND.get(member.kind):  # a battery that bids is below
                self.agent_for(kind, member.name, member.name).connect(
                    membership, column
                )
        self._batteries = []
        for battery in roster.batteries:
            self._batteries.append(
                self.agent_for(CommunityBattery, battery.name, battery.name)
            )
            self._batteries[-1].join(battery, membership)
        self.grid = self.agent_for(Grid, GRID, GRID)
        self.grid.connect(inputs)
        self.aggregator = self.agent_for(Aggregator, AGGREGATOR, GRID)
        self.aggregator.connect(membership, self._batteries, self.grid)
        roll = self.ledger.roll
        self._turnover = Turnover(membership, roll, self.feeder) if roll else None

    def agent_for(self, kind: type[Agent], name: str, node: str) -> Agent:
        """Return the agent of this name, and make it if there is none yet."""
        if name not in self._by_name:
            self._by_name[name] = kind(self, name, node)
            self.feeder.nodes[node].setdefault("agent", []).append(self._by_name[name])
        return cast(Agent, self._by_name[name])

    def note_setting(self, agent: FeederAgent, name: str, value: Any) -> None:
        """Remember what is set before the first step, for `start_again`."""
        if not self.interval and agent is not self.aggregator:
            self._first_settings.append((agent, name, value))

    def start_again(self, scenario: Scenario) -> None:
        """Take a scenario with the same agents, and keep what has been set on them."""
        settings = self._first_settings
        self._set_up(prepare(scenario))
        self._first_settings = []
        for setting in settings:
            setattr(*setting)

    def step(self) -> None:
        if self.interval == self._clock.intervals:
            raise RuntimeError(
                "The run is over: step only while model.running is true."
            )
        most = 1 if self.aggregator.needs_single_steps else self.window
        window = self._clock.window(self.interval, most)
        quote = self.grid.quote(window, self._membership.venue.outside)
        clearing = self._membership.serve_themselves(window, quote)
        self.aggregator.clear(clearing)
        self.grid.carry(clearing, self._membership._own)
        self._membership.settle(clearing, self.grid.co2_kg_per_kwh(window))
        self._clearing = clearing
        self.datacollector.collect(self)
        if self._turnover:
            self._turnover.observe(clearing)
        self.running = self.interval < self._clock.intervals

    @property
    def _controllers(self) -> list[Controller]:
        shared = (battery._controller for battery in self._batteries)
        return [*self._membership.controllers, *shared]

    @property
    def setup(self) -> Scenario:
        return self._inputs.scenario

    @property
    def window(self) -> int:
        return self._window

    @window.setter
    def window(self, intervals: int) -> None:
        self._window = validate_value(WindowLength, intervals, place="window")

    @property
    def interval(self) -> int:
        """How many intervals have been cleared, which is the number of the next."""
        return self.ledger.intervals

    @property
    def now(self) -> pd.Timestamp:
        """The start of the interval just cleared, or of the first before any step."""
        return self._clock.times(np.array([max(self.interval - 1, 0)]))[0]

    def agent(self, name: str) -> FeederAgent:
        """The agent of that name. A member's own battery is "NAME.battery"."""
        if name not in self._by_name:
            raise InputError(
                f'No agent is called "{name}"', suggest(name, self._by_name)
            )
        return self._by_name[name]

    def advance_to(self, time: datetime | str, year: int | None = None) -> None:
        """Step, in long windows, until the interval that holds `time` is cleared."""
        end = self._clock.interval_at(time, year) + 1
        if end + self._clock.settlement_steps <= self.interval:
            remedy = "Time runs only forward: make a new model."
            raise InputError(f"{time} has passed", remedy, place="time")
        window = self.window
        try:
            while self.interval < end:
                self.window = min(self._inputs.best_window, end - self.interval)
                self.step()
        finally:
            self.window = window

    def trades(self, interval: int | None = None) -> pd.DataFrame:
        """Who gave how much to whom in the last interval, or another of its step.

        The columns are `giver`, `taker`, `channel`, `kwh`, `price_per_kwh`, `pooled`,
        and what the row does to the two bills: `paid` and `received`.
        """
        clearing, row = self._cleared(interval)
        names = self._inputs.roster.names
        return transfers(clearing, row, names)

    def offers(self, interval: int | None = None) -> pd.DataFrame:
        """What members offered to the rule there, in the first round, in merit order.

        The columns are `member`, `side`, `kwh`, `limit_per_kwh`, and what came of that
        round: `traded_kwh` and `price_per_kwh`.
        """
        return order_book(*self._cleared(interval))

    def _cleared(self, interval: int | None) -> tuple[Clearing, int]:
        first = self.ledger.window.first
        interval = self.interval - 1 if interval is None else interval
        if self._clearing is None or not first <= interval < self.interval:
            raise InputError(
                f"Interval {interval} was not cleared by the last step",
                "Step first, or ask results.trades(time) for any interval of a run.",
            )
        return self._clearing, interval - first


def _feeder_figure(name: str, model: Community) -> Any:
    assert model.grid._monitor
    return unwrapped(model.grid._monitor.window[name])
