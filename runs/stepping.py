"""The one loop that steps a model."""

from collections.abc import Callable
from typing import Any


def run_to(
    model: Any, end: int, after_step: Callable[[], object] | None = None
) -> None:
    """Step a `Community` until `end` intervals are cleared, and no further than needed.

    `after_step` is called after each step. If it returns true, the model stops there.
    """
    window = model.window
    try:
        while model.interval < end:
            if end - model.interval < model.window:
                model.window = end - model.interval
            model.step()
            if after_step and after_step():
                return
    finally:
        model.window = window
