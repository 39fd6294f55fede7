"""A model that is being watched in the browser, with a record of what it did."""

import copy
import math
import time
from collections.abc import Mapping
from typing import Any, Self

from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.model import Community
from commonwatt.runs.views.browser.behaviour import Behaviour
from commonwatt.runs.views.browser.exchange import Exchange
from commonwatt.runs.views.browser.pace import Pace
from commonwatt.runs.views.browser.recent import Recent


class Playback:
    """A model, with its recent intervals, its trades so far and members' behaviour."""

    def __init__(self, inputs: Inputs) -> None:
        self.model = Community(inputs)
        # These hold what searches found, so going back does not search again.
        self.inputs = self.model.inputs
        self.intervals_a_day = 24 * 60 // inputs.clock.timeline.step_minutes
        self.exchange = Exchange(inputs.participants)
        self.recent = Recent(self.intervals_a_day)
        self.behaviour = Behaviour(self.model, self.intervals_a_day)
        self.whole = 0  # intervals cleared by steps that did not fail
        self.pace = Pace()

    def advance(self, cleared: int, seconds: float = math.inf) -> None:
        """Step until `cleared` intervals are done, or for about `seconds` at most."""
        model, deadline = self.model, time.monotonic() + seconds
        while model.interval < cleared:
            stop = min(cleared, self.behaviour.next_sample)
            self.pace.run(model, stop, deadline, self._note)
            if time.monotonic() > deadline:
                return

    def forked(self, changes: Mapping[str, Any]) -> Self:
        """Return an independent copy that goes on with `changes`, as in `fork`."""
        other = copy.copy(self)
        other.model = self.model.fork(changes)
        other.exchange, other.recent, other.behaviour, other.pace = copy.deepcopy(
            (self.exchange, self.recent, self.behaviour, self.pace)
        )
        if changes:
            other.behaviour.sample(other.model)
        return other

    def _note(self) -> None:
        model = self.model
        assert model.clearing
        self.exchange.add(model.clearing)
        self.recent.add(model)
        if model.interval >= self.behaviour.next_sample:
            self.behaviour.sample(model)
        self.whole = model.interval
