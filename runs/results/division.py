"""The first year's saving divided among the households, and how fair that is."""

import numpy as np
import pandas as pd

from commonwatt.environment.arrays import Array
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.results.appraisal.fairness import (
    allocations,
    fairness_index,
    surplus_deficit_merit,
)
from commonwatt.runs.results.tables import Tables


def divide(inputs: Inputs, tables: Tables) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return the first year's saving divided in four ways, and each way's fairness.

    A household's saving and generation include its shares of the plants.
    """
    homes = inputs.participants.consumers
    generation_kwh = tables.owned_generation_kwh()[0, :homes]
    import_kwh = tables.yearly["grid_import_kwh"][0, :homes]
    parts = allocations(tables.benefit[0, :homes], import_kwh, merit_of(inputs))
    names = inputs.participants.names[:homes]
    return (
        pd.DataFrame({"member": names, "generation_kwh": generation_kwh, **parts}),
        {name: fairness_index(part, generation_kwh) for name, part in parts.items()},
    )


def merit_of(inputs: Inputs) -> Array:
    """Return each consumer's weight by surplus and deficit, over the first year."""
    homes = inputs.participants.consumers
    merit = np.zeros(homes)
    intervals = inputs.clock.first_year_intervals
    for first in range(0, intervals, inputs.best_window):
        rows = slice(first, min(first + inputs.best_window, intervals))
        net_kwh = inputs.first_year_generation_kwh(rows) - inputs.load_kwh.read(rows)
        merit += surplus_deficit_merit(net_kwh[:, :homes])
    return merit
