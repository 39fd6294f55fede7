"""A copy of the feeder's graph that refuses the changes which would have no effect."""

from typing import Any

import networkx as nx


class _LineAttributes(dict[str, Any]):
    """Users may add attributes to a line, but not change those that describe it."""

    described: frozenset[str] = frozenset()

    def __setitem__(self, key: str, value: Any) -> None:
        if key in self.described and key in self:
            raise nx.NetworkXError(
                f"A line's {key} is decided by the scenario's [feeder]. "
                "Make a new model from scenario.with_changes(...)."
            )
        super().__setitem__(key, value)

    def update(self, *others: Any, **keys: Any) -> None:
        for key, value in dict(*others, **keys).items():
            self[key] = value


def fixed_copy(feeder: nx.Graph) -> nx.Graph:
    """Return a frozen copy. Its own `copy()` is an ordinary graph again."""
    graph = nx.Graph()
    graph.edge_attr_dict_factory = _LineAttributes
    graph.update(feeder)
    for *_, attributes in graph.edges(data=True):
        attributes.described = frozenset(attributes)
    return nx.freeze(graph)
