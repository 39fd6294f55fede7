"""A model that is being watched in the browser, with a record of what it did."""

import time

from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.model import Community
from commonwatt.runs.stepping import run_to
from commonwatt.runs.views.browser.exchange import Exchange
from commonwatt.runs.views.browser.recent import Recent

_FAST_STEP_S = 0.05


class Playback:
    """A model, with its recent intervals and the total of its trades so far."""

    def __init__(self, inputs: Inputs) -> None:
        self.model = Community(inputs)
        # These hold what searches found, so going back does not search again.
        self.inputs = self.model.inputs
        self.intervals_a_day = 24 * 60 // inputs.clock.timeline.step_minutes
        self.exchange = Exchange(inputs.participants)
        self.recent = Recent(self.intervals_a_day)
        self.whole = 0  # intervals cleared by steps that did not fail
        self._window = 1

    def advance(self, cleared: int, seconds: float = float("inf")) -> None:
        """Step until `cleared` intervals are done, or for about `seconds` at most.

        Windows grow only while steps are fast, so that a slow plug-in can be stopped.
        """
        model, began = self.model, time.monotonic()
        deadline = began + seconds

        def after_step() -> bool:
            nonlocal began
            assert model.clearing
            self.exchange.add(model.clearing)
            self.recent.add(model)
            self.whole = model.interval

            ended = time.monotonic()
            if model.window == self._window and ended - began < _FAST_STEP_S:
                self._window = min(2 * self._window, self.inputs.best_window)
            model.window, began = self._window, ended
            return ended > deadline

        model.window = self._window
        run_to(model, cleared, after_step)
