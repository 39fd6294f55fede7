"""Whose results a household hears of: its nearest on the feeder's graph."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Array, Mask, fraction

MOST_PAIRS = 5_000_000


class Neighbours:
    """The `count` nearest by edges, with all that are as near as the last."""

    def __init__(self, graph: nx.Graph, homes: Sequence[str], count: int) -> None:
        """`homes` are the first columns."""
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
        """For each member, the sum over its neighbours."""
        sums = np.bincount(self._listeners, values[self._heard], len(values))
        return sums.astype(float)

    def mean(self, values: Array | Mask, among: Mask | None = None) -> Array:
        """Over those of its neighbours that are `among` these; NaN if it has none."""
        among = np.ones(len(values), dtype=bool) if among is None else among
        return fraction(
            self.total(values * among), of=self.total(among), otherwise=np.nan
        )
