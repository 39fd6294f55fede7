"""What a rule may know beside the offers: who is there, where, and on what terms."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from commonwatt.environment.arrays import Integers, Mask
from commonwatt.environment.randomness import Draws

if TYPE_CHECKING:
    from commonwatt.environment.inputs.prepare import Inputs


class Venue:
    def __init__(self, inputs: "Inputs") -> None:
        self.sharing = inputs.scenario.sharing
        self.clock = inputs.clock
        self.feeder = inputs.feeder
        self.members = inputs.roster.members
        self.names = tuple(inputs.roster.names)
        self.price_level = inputs.contracts["community"].price_level
        self._seed = inputs.scenario.seed
        self._draws: dict[str, Draws] = {}
        self._tagged: dict[str, Mask] = {}

    def draws(self, purpose: str) -> Draws:
        if purpose not in self._draws:
            self._draws[purpose] = Draws(self._seed, self.names, purpose)
        return self._draws[purpose]

    def tagged(self, tag: str) -> Mask:
        if tag not in self._tagged:
            self._tagged[tag] = np.array(
                [tag in member.tags for member in self.members]
            )
            self._tagged[tag].flags.writeable = False
        return self._tagged[tag]

    @cached_property
    def pairs_by_distance(self) -> tuple[Integers, Integers, Integers]:
        """All pairs' two ends, nearest first, and where each distance starts."""
        import networkx as nx
        from scipy.sparse.csgraph import shortest_path

        count = len(self.names)
        nodes = list(dict.fromkeys([*self.names, *self.feeder]))
        lines = nx.to_scipy_sparse_array(self.feeder, nodes)
        hops = shortest_path(lines, unweighted=True, indices=np.arange(count))
        one, other = np.triu_indices(count, k=1)
        order = np.argsort(hops[one, other], kind="stable")
        one, other = one[order], other[order]
        starts = np.flatnonzero(np.diff(hops[one, other], prepend=-1, append=-1))
        return one, other, starts
