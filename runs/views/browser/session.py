"""One tab's model, and all that its buttons do.

Nothing here runs by itself. The page asks for a `tick` whenever it has drawn the last,
so a slow browser is never flooded, and a closed one costs nothing.
"""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any, NamedTuple, Self

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.runs.views.browser.address import Bookmark
from commonwatt.runs.views.browser.fork import Fork
from commonwatt.runs.views.browser.opening import peaks_kwh, sunny_morning
from commonwatt.runs.views.browser.playback import Playback
from commonwatt.runs.views.browser.settings import (
    Settings,
    Terms,
    prepared,
    read_settings,
    read_terms,
)
from commonwatt.runs.views.browser.survey import Survey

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
    """The state of one tab: its settings, its models and the interval to reach."""

    playback: Playback
    survey: Survey
    target: int  # the number of cleared intervals at which to stop
    _opening: int

    def __init__(self, start: Start) -> None:
        self.scenario = start.inputs.scenario  # before any setting
        self.settings = Settings()
        self.fork: Fork | None = None
        self.playing = False
        self.message = ""
        self._cache = copy.copy(start.cache)
        self._adopt(start.inputs)
        self._travel(self._opening)

    @property
    def travelling(self) -> bool:
        """Whether a model is still on its way to the interval that was asked for."""
        is_lagging = bool(self.fork and self.fork.lags(self.playback))
        return self.playback.model.interval < self.target or is_lagging

    @property
    def playbacks(self) -> list[Playback]:
        """The original run, and the fork if the original has come that far."""
        forked = self.fork and self.fork.playback
        return [self.playback, forked] if forked else [self.playback]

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
        self._restart()
        self._travel(self._opening)

    def seek(self, interval: int) -> None:
        self.playing, self.message = False, ""
        self._travel(max(interval, 0) + 1)

    def jump(self, date: str, time: str, year: Any = None) -> None:
        with self._refusals():
            if not date:
                raise InputError("The date is not complete", "Choose a day to go to.")
            clock = self.playback.inputs.clock
            self.seek(clock.interval_at(f"{date}T{time or '00:00'}", year))

    def change(self, settings: dict[str, Any]) -> None:
        """Apply new settings, and run again up to the same moment for comparison."""
        self.message = ""
        with self._refusals():
            same_time = self._apply(read_settings(settings))
            self._travel(self.target if same_time and self.target else self._opening)

    def start_fork(self) -> None:
        """Fork the run at the present moment, at first with nothing changed."""
        self.message, self.fork = "", Fork(self.playback.model.interval, Terms())
        self._travel(self.target)

    def change_fork(self, terms: dict[str, Any]) -> None:
        """Give the fork new terms, which hold from the moment at which it was made."""
        self.message = ""
        with self._refusals():
            if self.fork:
                self.fork = self.fork.with_terms(read_terms(terms))
                if self.playback.model.interval < self.fork.at:
                    self.fork.playback = None  # until the original is there again
                self._travel(self.target)

    def end_fork(self) -> None:
        self.message, self.fork = "", None

    def restore(self, view: Bookmark) -> None:
        """Take the settings, the fork and the moment of a bookmark."""
        self.playing, self.message = False, ""
        if (settings := read_settings(view.settings or {})) != self.settings:
            self._apply(settings)
        clock, cleared, self.fork = self.playback.inputs.clock, self._opening, None
        try:
            if view.time:
                cleared = clock.interval_at(view.time, view.year) + 1
            if view.fork_time:
                at = self._whole(clock.interval_at(view.fork_time, view.fork_year) + 1)
                self.fork = Fork(at, read_terms(view.fork or {}))
                self._restart()
        finally:  # the new settings' model needs a moment, even if that one is refused
            self._travel(cleared)

    def _apply(self, settings: Settings) -> bool:
        """Start again with new settings, and return whether the times are the same."""
        inputs = prepared(self.scenario, settings, self._cache)
        same_time = inputs.clock.timeline == self.playback.inputs.clock.timeline
        self._adopt(inputs)
        self.settings, fork, self.fork = settings, self.fork, None
        if fork and same_time:
            self.fork = Fork(self._whole(fork.at), fork.terms)
        return same_time

    def _adopt(self, inputs: Inputs) -> None:
        self.playback = Playback(inputs)
        self.survey = Survey(self.playback.inputs)
        self.peaks_kwh = peaks_kwh(inputs)
        self._opening = sunny_morning(inputs) + 1

    def _restart(self) -> None:
        self.playback = Playback(self.playback.inputs)
        if self.fork:
            self.fork.playback = None

    def _whole(self, cleared: int) -> int:
        """Round up, since a model never stops within a settlement interval."""
        clock = self.playback.inputs.clock
        return min(cleared + -cleared % clock.settlement_steps, clock.intervals)

    def _travel(self, cleared: int) -> None:
        self.target = self._whole(cleared)
        if self.target < self.playback.model.interval:
            self._restart()  # time runs only forward
        try:
            self._advance()
        except InputError as error:
            # A plug-in failed in mid-step, so go back to the last complete step.
            self.playing, self.message = False, str(error)
            self.target = min(own.whole for own in self.playbacks)
            self._restart()
        self.playing = self.playing and self.playback.model.running

    def _advance(self) -> None:
        playback, fork, deadline = self.playback, self.fork, monotonic() + _TICK_S
        while self.travelling:
            if fork and fork.lags(playback):
                fork.catch_up(playback, deadline - monotonic())
            else:
                stop = (
                    min(self.target, fork.next_stop(playback)) if fork else self.target
                )
                playback.advance(stop, deadline - monotonic())
            if monotonic() > deadline:
                return

    @contextmanager
    def _refusals(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.message = str(error)
