"""Stepping a model in short spells, so that the page can answer in between."""

import time
from collections.abc import Callable

from commonwatt.runs.model import Community
from commonwatt.runs.stepping import run_to

_FAST_STEP_S = 0.03


class Pace:
    """A window that grows only while steps are fast, so a slow run can be stopped."""

    def __init__(self) -> None:
        self._window = 1

    def run(
        self, model: Community, cleared: int, deadline: float, note: Callable[[], None]
    ) -> None:
        """Step until `cleared` intervals are done, and call `note` after each step.

        It stops after the step in which `time.monotonic` passes the `deadline`.
        """
        began = time.monotonic()

        def after_step() -> bool:
            nonlocal began
            note()
            ended = time.monotonic()
            if model.window == self._window and ended - began < _FAST_STEP_S:
                self._window = min(2 * self._window, model.inputs.best_window)
            model.window, began = self._window, ended
            return ended > deadline

        model.window = self._window
        run_to(model, cleared, after_step)
