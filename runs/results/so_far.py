"""The figures of a model that is still running, as its results would give them."""

from functools import cached_property

import numpy as np
import pandas as pd

from commonwatt.environment.arrays import Array
from commonwatt.environment.billing.ledger import Ledger
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.results.appraisal.outlays import to_owners
from commonwatt.runs.results.columns import of_community, sums_of, with_ratios


class SoFar:
    """The members' and the community's totals up to the last step.

    They come from the functions that make `Results`, but leave out the appraisal and
    copy nothing, so they are quick enough to be read after every step.
    """

    def __init__(self, inputs: Inputs, ledger: Ledger) -> None:
        self._inputs, self._ledger = inputs, ledger
        self._no_hours = np.zeros(ledger.window.year + 1)
        self._yearly = sums_of(ledger.by_year, self._no_hours)

    @cached_property
    def community(self) -> dict[str, float]:
        """The totals under the names that they have in `Results.community`."""
        inside = self._inputs.participants.inside
        years = of_community(self._yearly, inside, self._no_hours)
        sums = with_ratios({n: own.sum() for n, own in years.items()}, together=True)
        return {name: float(total) for name, total in sums.items()}

    @cached_property
    def members(self) -> pd.DataFrame:
        """Each member's bills and saving, and the parts of the saving, by its name.

        `saving` is `own_gain` + `joining_gain` + `fuel` - `financing_billed`.
        `own_gain` is what the member would save alone. `fuel` is the further cost of
        running its assets, which `joining_gain` has deducted but no bill holds.
        `plant_saving` is its share of what the plants save.
        """
        sums = {name: own.sum(axis=0) for name, own in self._yearly.items()}
        unserved = self._ledger.by_year("alone_unserved_cost").sum(axis=0)
        kept = ("bill", "baseline_bill", "alone_bill", "saving", "joining_gain")
        columns = {name: sums[name] for name in (*kept, "financing_billed")} | {
            "own_gain": sums["baseline_bill"] - sums["alone_bill"] - unserved,
            "fuel": sums["cost_of_running_together"],
            "plant_saving": self._plant_saving(),
        }
        return pd.DataFrame(columns, index=self._inputs.participants.names)

    def _plant_saving(self) -> Array:
        participants, saving = self._inputs.participants, self._yearly["saving"]
        is_joint = np.array(
            [name in participants.owners for name in participants.names]
        )
        to_come = self._inputs.clock.years - len(saving)
        yearly = np.pad(saving * is_joint, ((0, to_come), (0, 0)))
        return to_owners(self._inputs, yearly, self._ledger.history)[:, :-1].sum(axis=0)
