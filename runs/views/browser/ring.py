"""Where each node of the feeder is drawn: around a ring, so that trades cross inside.

The line leaves the grid on the left and runs clockwise. Points are complex numbers.
"""

import math
from dataclasses import dataclass

import networkx as nx
import numpy as np

from commonwatt.config.participants import AGGREGATOR, GRID

_NARROW_PX = 560
_MOST_NAMED_IN_A_CROWD = 8
_ANGLES = np.linspace(math.pi, 3 * math.pi, 721)


@dataclass(frozen=True)
class Place:
    """The position and size of one node in the picture, in pixels."""

    along: float  # the part of the ring that lies before it
    tap: complex  # where it joins the line
    centre: complex  # of its mark: on the tap, or set back from it in a crowd
    outward: complex
    size: float
    room: float  # along the line
    is_named: bool


class Ring:
    """The layout of the feeder's nodes and lines around a ring.

    `kinds` has each node's kind. With `hub`, the aggregator is in the middle.
    """

    def __init__(
        self, feeder: nx.Graph, kinds: dict[str, str], width: float, *, hub: bool
    ) -> None:
        self.is_narrow = narrow = width < _NARROW_PX
        self.width = width
        self.height = min(1.3 * width, 500) if narrow else min(0.7 * width, 600)
        self.centre = complex(width, self.height) / 2
        order = [*nx.dfs_preorder_nodes(feeder, GRID), *[AGGREGATOR] * (not hub)]
        agents = [node for node in order if kinds[node] != "junction"]

        self._fit(36 + 52j if narrow else 108 + 66j)
        named = set(agents)
        self.is_crowded = self._length / len(agents) < 60
        if self.is_crowded:
            self._fit(40 + 46j if narrow else 92 + 64j)
            named = {node for node in agents if kinds[node] != "household"}
            named = named if len(named) <= _MOST_NAMED_IN_A_CROWD else {GRID}
        self.places = self._places(order, kinds, named)
        self.wires: dict[frozenset[str], list[complex]] = {}  # each edge's path
        self.lines = self._lines(feeder, order)

    def point(self, along: float, inset: float = 0) -> complex:
        angle = np.interp(along, self._along, _ANGLES)
        a, b = self.radii.real - inset, self.radii.imag - inset
        return self.centre + complex(a * math.cos(angle), b * math.sin(angle))

    def _fit(self, margin: complex) -> None:
        self.radii = self.centre - margin
        curve = self.radii.real * np.cos(_ANGLES) + 1j * self.radii.imag * np.sin(
            _ANGLES
        )
        reached = np.append(0, np.cumsum(abs(np.diff(curve))))
        self._length, self._along = float(reached[-1]), reached / reached[-1]

    def _places(
        self, order: list[str], kinds: dict[str, str], named: set[str]
    ) -> dict[str, Place]:
        weights = {node: 0.4 if kinds[node] == "junction" else 1.0 for node in order}
        fixed = named if self.is_crowded else set()
        named_room = 72
        pitch = (self._length - named_room * len(fixed)) / sum(
            weight for node, weight in weights.items() if node not in fixed
        )
        # In a crowd, homes stand in up to four rows, so that their marks can be larger.
        rows = min(math.ceil((13 if self.is_narrow else 20) / pitch), 4)
        small = min(0.8 * rows * pitch, (34 if self.is_narrow else 52) / rows, 24)
        large = 28 if self.is_narrow or self.is_crowded else 38 if pitch > 80 else 32

        places, reached = {}, 0.0
        for number, node in enumerate(order):
            room = named_room if node in fixed else pitch * weights[node]
            reached += room / 2 if number else 0
            along = reached / self._length
            reached += room / 2
            tap = self.point(along)
            outward = tap - self.point(along, inset=1)
            is_set_back = node not in named and kinds[node] != "junction"
            depth = (0.8 + 1.08 * (number % rows)) * small * is_set_back
            size = large if node in named else small
            places[node] = Place(
                along, tap, tap + depth * outward, outward, size, room, node in named
            )
        return places

    def _lines(self, feeder: nx.Graph, order: list[str]) -> list[list[complex]]:
        """Return the lines: arcs between neighbours, and inner arcs for branches."""
        rank = {node: number for number, node in enumerate(order)}
        along = [self.places[node].along for node in order]
        lines, branches = [], dict[int, list[int]]()
        for first, last in (sorted((rank[a], rank[b])) for a, b in feeder.edges):
            if last == first + 1:
                lines.append(self._arc(along[first], along[last], 0))
                self.wires[frozenset((order[first], order[last]))] = lines[-1]
            else:
                branches.setdefault(first, []).append(last)

        lanes, taken = {}, np.zeros(len(order), dtype=int)
        for first in sorted(branches, key=lambda first: max(branches[first]) - first):
            span = slice(first, max(branches[first]) + 1)
            taken[span] = lanes[first] = taken[span].max() + 1
        clear = 3 if self.is_crowded else 20
        for first, lane in lanes.items():
            inset = clear + lane * min(6, 30 / taken.max())
            lines.append(self._arc(along[first], along[max(branches[first])], inset))
            for end in (first, *branches[first]):
                lines.append([self.point(along[end]), self.point(along[end], inset)])
            for last in branches[first]:
                self.wires[frozenset((order[first], order[last]))] = [
                    self.point(along[first]),
                    *self._arc(along[first], along[last], inset),
                    self.point(along[last]),
                ]
        return lines

    def _arc(self, start: float, stop: float, inset: float) -> list[complex]:
        steps = np.linspace(start, stop, 2 + int(120 * (stop - start)))
        return [self.point(along, inset) for along in steps]
