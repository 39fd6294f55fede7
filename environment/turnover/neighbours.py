"""The nearest neighbours on the feeder, from whose results a household learns."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Array, Mask, fraction

MOST_PAIRS = 5_000_000


class Neighbours:
    """Each home's `count` nearest homes by edges, with any that tie with the last."""

    def __init__(self, graph: nx.Graph, homes: Sequence[str], count: int) -> None:
        """Find the neighbours. `homes` are the names of the first members, in order."""
        column = {name: number for number, name in enumerate(homes)}
        listeners: list[int] = []
        heard: list[int] = []
        for name in homes if count else ():
            near: list[int] = []
            for layer in nx.bfs_layers(graph, [name]):
                near += [column[n] for n in layer if n in column and n != name]
                if len(near) >= count:
                    break
            listeners += [column[name]] * len(near)
            heard += near
            if len(heard) > MOST_PAIRS:
                raise InputError(
                    f"makes over {MOST_PAIRS:,} pairs of neighbours",
                    "Lower it, or put fewer households on one node of the feeder.",
                    place="change.neighbours",
                )
        self._listeners, self._heard = np.array([listeners, heard], dtype=np.int64)

    def total(self, values: Array | Mask) -> Array:
        """Return for each member the sum of the values of its neighbours."""
        sums = np.bincount(self._listeners, values[self._heard], len(values))
        return sums.astype(float)

    def mean(self, values: Array | Mask, among: Mask | None = None) -> Array:
        """Return each member's mean over its neighbours `among` these, or NaN
        if none.
        """
        among = np.ones(len(values), dtype=bool) if among is None else among
        return fraction(
            self.total(values * among), of=self.total(among), otherwise=np.nan
        )
