"""The first year's saving divided among the households, and how fair that is."""

import pandas as pd

from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.results.appraisal.fairness import (
    allocations,
    fairness_index,
)
from commonwatt.runs.results.tables import Tables


def divide(inputs: Inputs, tables: Tables) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return the first year's saving divided in four ways, and each way's fairness.

    A household's saving and generation include its shares of the plants.
    """
    homes = inputs.participants.consumers
    generation_kwh = tables.owned_generation_kwh()[0, :homes]
    import_kwh = tables.yearly["grid_import_kwh"][0, :homes]
    parts = allocations(tables.benefit[0, :homes], import_kwh, tables.merit.weights())
    names = inputs.participants.names[:homes]
    return (
        pd.DataFrame({"member": names, "generation_kwh": generation_kwh, **parts}),
        {name: fairness_index(part, generation_kwh) for name, part in parts.items()},
    )
