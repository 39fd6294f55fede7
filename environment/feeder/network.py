"""The feeder as an electrical network: balanced, three-phase, in SI units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np

from commonwatt.config.participants import GRID
from commonwatt.environment.arrays import Array, Integers

# The transformer's high-voltage side, which is not in the graph. No real node can have
# an empty name.
UPSTREAM = ""


class FeederLine(NamedTuple):
    ends: tuple[str, str]
    length_m: float
    r_ohm: float
    x_ohm: float
    c_f: float
    rating_a: float


class Transformer(NamedTuple):
    ends: tuple[str, str]  # the high voltage first
    rated_v: tuple[float, float]  # of its windings, at the tap that is set
    kva: float
    impedance_pu: float
    resistance_pu: float
    iron_loss_pu: float
    no_load_current_pu: float
    clock: int = 0  # the phase shift, in steps of 30 degrees
    derating: float = 1.0  # the share of `kva` that counts as fully loaded


@dataclass(frozen=True, eq=False)
class Network:
    """An electrical network. Nodes that are `joined` without impedance form one bus."""

    nominal_v: Mapping[str, float]  # of every node, between phases
    lines: list[FeederLine]
    transformers: list[Transformer]
    joined: list[tuple[str, str]]
    source_pu: float = 1.0
    frequency_hz: float = 50.0
    # What others than the members draw all the time, by node: kW + j kvar.
    background_kva: Mapping[str, complex] = field(default_factory=dict)

    @property
    def source(self) -> str:
        return UPSTREAM if UPSTREAM in self.nominal_v else GRID

    @cached_property
    def nodes(self) -> list[str]:
        """The nodes that are also in the feeder's graph."""
        return [node for node in self.nominal_v if node != UPSTREAM]

    @cached_property
    def branches(self) -> list[FeederLine | Transformer]:
        return [*self.transformers, *self.lines]

    @cached_property
    def bus_of(self) -> dict[str, int]:
        joints = nx.Graph()
        joints.add_nodes_from(self.nominal_v)
        joints.add_edges_from(self.joined)
        buses = enumerate(nx.connected_components(joints))
        return {node: bus for bus, nodes in buses for node in nodes}

    @cached_property
    def bus_v(self) -> Array:
        nominal_v = np.zeros(max(self.bus_of.values()) + 1)
        nominal_v[self.buses(list(self.nominal_v))] = list(self.nominal_v.values())
        return nominal_v

    @cached_property
    def branch_buses(self) -> Integers:
        """The buses at the two ends of each branch, as branches x 2."""
        ends = [end for branch in self.branches for end in branch.ends]
        return self.buses(ends).reshape(-1, 2)

    @cached_property
    def distance_m(self) -> dict[str, float]:
        """The shortest distance from the grid to each node that it reaches, in
        metres.
        """
        graph = nx.MultiGraph([*self.joined, *(own.ends for own in self.transformers)])
        graph.add_node(GRID)
        nx.set_edge_attributes(graph, 0.0, "weight")
        graph.add_weighted_edges_from((*own.ends, own.length_m) for own in self.lines)
        return dict(nx.single_source_dijkstra_path_length(graph, GRID))

    def buses(self, nodes: list[str]) -> Integers:
        return np.array([self.bus_of[node] for node in nodes], dtype=np.int64)
