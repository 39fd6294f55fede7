"""The feeder: a graph with a node for the grid, each member and each shared battery."""

from itertools import pairwise

import networkx as nx

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.roster import GRID
from commonwatt.environment.inputs.sources import Sources


def feeder_graph(sources: Sources, names: list[str]) -> nx.Graph:
    """The scenario's edges, or else one line from the grid past everyone in turn."""
    feeder = sources.scenario.feeder
    nodes = [GRID, *names, *feeder.junctions]
    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    for number, (one, other) in enumerate(feeder.edges, start=1):
        place = f"feeder.edges[{number}]"
        for end in (one, other):
            if end not in graph:
                remedy = f"{suggest(end, nodes)} List bare nodes in feeder.junctions."
                raise InputError(f'has the unknown end "{end}"', remedy, place=place)
        if one == other:
            remedy = "Name two different nodes."
            raise InputError(f'joins "{one}" to itself', remedy, place=place)
    graph.add_edges_from(feeder.edges or pairwise(nodes))
    reached = nx.node_connected_component(graph, GRID)
    for node in nodes:
        if node not in reached:
            raise InputError(
                f'does not connect "{node}" to the grid',
                f'Add an edge such as ["{GRID}", "{node}"].',
                place="feeder.edges",
            )
    return graph
