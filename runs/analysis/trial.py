"""A run of the engine for a few figures, with no flows kept and no results made."""

from commonwatt.environment.arrays import Array
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.model import Community
from commonwatt.runs.results.appraisal.outlays import Use, battery_use
from commonwatt.runs.results.tables import Tables
from commonwatt.runs.stepping import run_to


def savings(inputs: Inputs, *, first_year: bool = False) -> Array:
    """Return each member's saving over the run or its first year.

    It is before financing, and less what its assets cost to run. A plant's is on its
    own column.
    """
    clock = inputs.clock
    model = _run(inputs, clock.first_year_intervals if first_year else clock.intervals)
    ledger = model.ledger
    saved = (ledger.savings() + ledger.by_period("financing_billed")).sum(axis=0)
    saved -= ledger.by_period("cost_of_running").sum(axis=0)
    model.close()
    return saved


def appraised(inputs: Inputs) -> tuple[Tables, dict[str, Use]]:
    """The whole run's tables, as `run` makes them, and the use of its batteries."""
    model = _run(inputs, inputs.clock.intervals)
    uses = dict(battery_use(model.controllers, inputs.clock.years_elapsed))
    tables = Tables(model.inputs, model.ledger, uses)
    model.close()
    return tables, uses


def _run(inputs: Inputs, end: int) -> Community:
    model = Community(inputs, window=inputs.best_window)
    model.keep_little(flows=False)
    model.datacollector.until = 0
    run_to(model, end)
    return model
