"""One tab's model, and all that its buttons do.

Nothing here runs by itself. The page asks for a `tick` whenever it has drawn the last,
so a slow browser is never flooded, and a closed one costs nothing.
"""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.runs.views.browser.opening import peaks_kwh, sunny_morning
from commonwatt.runs.views.browser.playback import Playback
from commonwatt.runs.views.browser.settings import Settings, prepared, read_settings

# The longest that a jump works before it shows its progress and can be stopped.
_TICK_S = 0.3


class Start(NamedTuple):
    """The inputs that every tab starts from. No tab changes them."""

    inputs: Inputs
    cache: InputCache

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        cache = InputCache()
        return cls(prepared(scenario, Settings(), cache), cache)


class Session:
    """The state of one tab: its settings, its model and the interval to reach."""

    playback: Playback
    target: int  # the number of cleared intervals at which to stop
    _opening: int

    def __init__(self, start: Start) -> None:
        self.scenario = start.inputs.scenario  # before any setting
        self.settings = Settings()
        self.picked: str | None = None
        self.playing = False
        self.message = ""
        self._cache = copy.copy(start.cache)
        self._adopt(start.inputs)
        self._travel(self._opening)

    @property
    def travelling(self) -> bool:
        """Whether the model is still on its way to the interval that was asked for."""
        return self.playback.model.interval < self.target

    def step(self) -> None:
        self.playing, self.message = False, ""
        self._travel(self.playback.model.interval + 1)

    def play(self) -> None:
        self.playing, self.message = True, ""

    def pause(self) -> None:
        """Stop playing, and stop any jump at the interval that it has reached."""
        self.playing, self.target = False, self.playback.model.interval

    def tick(self, intervals: int = 1) -> None:
        """Go on with a jump, or else, if playing, move on by `intervals`."""
        if self.travelling:
            self._travel(self.target)
        elif self.playing:
            self._travel(self.target + intervals)

    def reset(self) -> None:
        """Start a new model with the same settings, on the opening morning."""
        self.playing, self.message = False, ""
        self.playback = Playback(self.playback.inputs)
        self._travel(self._opening)

    def seek(self, interval: int) -> None:
        self.playing, self.message = False, ""
        self._travel(max(interval, 0) + 1)

    def jump(self, time: str, year: Any = None) -> None:
        with self._refusals():
            self.seek(self.playback.inputs.clock.interval_at(time, year))

    def change(self, settings: dict[str, Any]) -> None:
        """Apply new settings, and run again up to the same moment for comparison."""
        self.message = ""
        with self._refusals():
            checked = read_settings(settings)
            inputs = prepared(self.scenario, checked, self._cache)
            same_time = inputs.clock.timeline == self.playback.inputs.clock.timeline
            self.settings = checked
            self._adopt(inputs)
            self._travel(self.target if same_time and self.target else self._opening)

    def pick(self, name: str | None) -> None:
        self.picked = name if name in self.playback.exchange.position else None

    def _adopt(self, inputs: Inputs) -> None:
        self.playback = Playback(inputs)
        self.peaks_kwh = peaks_kwh(inputs)
        self._opening = sunny_morning(inputs) + 1
        self.pick(self.picked)

    def _travel(self, cleared: int) -> None:
        inputs = self.playback.inputs
        # The model never stops within a settlement interval.
        cleared += -cleared % inputs.clock.settlement_steps
        self.target = min(cleared, inputs.clock.intervals)
        if self.target < self.playback.model.interval:
            self.playback = Playback(inputs)  # time runs only forward
        try:
            self.playback.advance(self.target, _TICK_S)
        except InputError as error:
            # A plug-in failed in mid-step, so go back to the last complete step.
            self.playing, self.message = False, str(error)
            self.target = self.playback.whole
            self.playback = Playback(inputs)
        self.playing = self.playing and self.playback.model.running

    @contextmanager
    def _refusals(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.message = str(error)
