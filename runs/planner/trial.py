"""A run of the engine for its savings alone, with no tables made."""

from commonwatt.environment.arrays import Array
from commonwatt.environment.inputs.prepare import Inputs
from commonwatt.runs.disposal import dispose, keep_little
from commonwatt.runs.model import Community


def savings(inputs: Inputs, *, first_year: bool = False) -> Array:
    """Each member's, over the run or its first year. A plant's is on its own column."""
    clock = inputs.clock
    model = Community(inputs, window=inputs.best_window)
    keep_little(model)
    model.datacollector.until = 0
    end = clock.first_year_intervals if first_year else clock.intervals
    while model.interval < end:
        model.step()
    saved = model.ledger.savings().sum(axis=0)
    dispose(model)
    return saved
