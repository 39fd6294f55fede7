"""Every member's energy in every interval of the first year."""

import numpy as np
import pandas as pd

from commonwatt.environment.billing.ledger import ENERGY_COLUMNS, Ledger
from commonwatt.environment.inputs.inputs import Inputs


class FlowRecorder:
    """A record of each member's energy flows, which becomes `Results.flows`."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._shape = (
            inputs.clock.first_year_intervals,
            len(inputs.participants.members),
        )
        self._flows = np.zeros((len(ENERGY_COLUMNS), *self._shape))

    def record(self, ledger: Ledger) -> None:
        if ledger.window.year == 0:
            for index, column in enumerate(ENERGY_COLUMNS):
                self._flows[index, ledger.window.rows] = ledger[column]

    def table(self, intervals: int) -> pd.DataFrame:
        """Return a row for each member in each of the first `intervals`."""
        members = self._shape[1]
        by_row = self._flows[:, :intervals].reshape(len(ENERGY_COLUMNS), -1).T
        table = pd.DataFrame(by_row, columns=ENERGY_COLUMNS, copy=False)
        names = pd.Index(self._inputs.participants.names)
        table.insert(
            0, "time", self._inputs.clock.timeline.times[:intervals].repeat(members)
        )
        table.insert(1, "member", names[np.tile(np.arange(members), intervals)])
        return table


def flow_table(ledger: Ledger, inputs: Inputs) -> pd.DataFrame:
    """Return a row for each member in each interval of the last step."""
    window, names = ledger.window, inputs.participants.names
    return pd.DataFrame(
        {
            "interval": (window.first + np.arange(len(window))).repeat(len(names)),
            "member": names * len(window),
            **{column: ledger[column].ravel() for column in ENERGY_COLUMNS},
        }
    )
