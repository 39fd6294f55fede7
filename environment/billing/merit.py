"""The weights by which the allocation `surplus_deficit` divides the saving."""

from collections.abc import Mapping

import numpy as np

from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.clock import Window
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.sums import add_in_order


class Merit:
    """Bâra and Oprea's weights (Eq. 3.25), summed over the first year's intervals.

    In each interval a household has 1, plus its share of the surplus, less its share
    of the deficit. The thesis's amounts do not sum to the saving; as weights they do.

    What PV makes is known from the inputs, so a run with nothing else spends no time on
    the weights while it steps. What other assets make is known only as they operate.
    """

    def __init__(self, inputs: Inputs) -> None:
        consumers = inputs.participants.members[: inputs.participants.consumers]
        self._inputs, self._weights = inputs, np.zeros(len(consumers))
        self._follows_run = any(member.assets for member in consumers)

    def record(self, window: Window, entries: Mapping[str, Array]) -> None:
        if self._follows_run and window.year == 0:
            self._add(window.rows, entries["generation_kwh"], self._weights)

    def weights(self) -> Array:
        if self._follows_run:
            return self._weights
        inputs, weights = self._inputs, np.zeros_like(self._weights)
        intervals = inputs.clock.first_year_intervals
        for first in range(0, intervals, inputs.best_window):
            rows = slice(first, min(first + inputs.best_window, intervals))
            self._add(rows, inputs.first_year_generation_kwh(rows), weights)
        return weights

    def _add(self, rows: slice, generation_kwh: Array, weights: Array) -> None:
        net_kwh = (generation_kwh - self._inputs.load_kwh.read(rows))[:, : len(weights)]
        surplus_kwh, deficit_kwh = np.maximum(net_kwh, 0), np.maximum(-net_kwh, 0)
        surplus = fraction(surplus_kwh, of=surplus_kwh.sum(axis=1, keepdims=True))
        deficit = fraction(deficit_kwh, of=deficit_kwh.sum(axis=1, keepdims=True))
        add_in_order(1 + surplus - deficit, weights)
