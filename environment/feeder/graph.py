"""The feeder: a graph with a node for the grid, each member and each shared battery."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import cycle, pairwise

import networkx as nx

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.participants import GRID, Participants
from commonwatt.config.schema.feeder import Cable, Feeder
from commonwatt.config.shipped import presets
from commonwatt.environment.feeder.network import (
    UPSTREAM,
    FeederLine,
    Network,
    Transformer,
)
from commonwatt.environment.feeder.saved_net import SavedNet
from commonwatt.environment.inputs.sources import Sources

Edge = tuple[str, str]


def lay_feeder(
    sources: Sources, participants: Participants
) -> tuple[nx.Graph, Network | None]:
    """Return the feeder's graph, and its network if the scenario has a power flow."""
    feeder = sources.scenario.feeder
    names = list(
        dict.fromkeys([*participants.names, *(b.name for b in participants.batteries)])
    )
    if feeder.pandapower:
        network = _imported(sources, participants, names)
        edges = [branch.ends for branch in network.branches]
        graph = _graph(network.nodes, [*edges, *network.joined], "feeder.at")
    else:
        nodes = [GRID, *names, *feeder.junctions]
        joined = list(_placed(feeder, participants, names, nodes).items())
        edges = _edges(feeder, nodes, dict(joined))
        key = "line" if feeder.line else "edges" if feeder.edges else "at"
        graph = _graph(nodes, [*edges, *joined], f"feeder.{key}")
        if not feeder.has_power_flow:
            return graph, None
        network = _network(feeder, nodes, edges, joined)
    nx.set_edge_attributes(graph, 0.0, "length_m")
    for line in network.lines:
        graph.edges[line.ends]["length_m"] = line.length_m
    return graph, replace(network, source_pu=feeder.source_pu or network.source_pu)


def _edges(feeder: Feeder, nodes: list[str], placed: Collection[str]) -> list[Edge]:
    """Return the stated edges, or else spread the nodes evenly over the branches."""
    stated = feeder.edges or [line.ends for line in feeder.line]
    if not stated:
        free = [node for node in nodes[1:] if node not in placed]
        if feeder.branches > max(len(free), 1):
            problem = f"is {feeder.branches}, but only {len(free)} nodes are on them"
            raise InputError(problem, "Lower it.", place="feeder.branches")
        streets = (free[first :: feeder.branches] for first in range(feeder.branches))
        return [edge for street in streets for edge in pairwise([GRID, *street])]

    known = set(nodes)
    for number, (one, other) in enumerate(stated, start=1):
        place = f"feeder.{'edges' if feeder.edges else 'line'}[{number}]"
        for end in (one, other):
            if end not in known:
                remedy = f"{suggest(end, nodes)} List bare nodes in feeder.junctions."
                raise InputError(f'has the unknown end "{end}"', remedy, place=place)
            if end in placed:
                problem = f'ends at "{end}", which feeder.at places too'
                raise InputError(problem, "Keep only one.", place=place)
        if one == other:
            remedy = "Name two different nodes."
            raise InputError(f'joins "{one}" to itself', remedy, place=place)
    return [(one, other) for one, other in stated]


def _placed(
    feeder: Feeder, participants: Participants, names: list[str], nodes: list[str]
) -> dict[str, str]:
    """Return the node that `at` gives each member. A group takes its nodes in turn."""
    if not feeder.at:
        return {}
    meant = {name: [name] for name in names}
    for member in participants.members:
        if member.group != member.name:
            meant.setdefault(member.group, []).append(member.name)
    placed, known = dict[str, str](), set(nodes)
    # A member's own key wins over its group's.
    for key in sorted(feeder.at, key=set(names).__contains__):
        place = f"feeder.at.{key}"
        if key not in meant:
            problem = "is not a member, a group or a community battery"
            raise InputError(problem, suggest(key, meant), place=place)
        for node in feeder.at[key]:
            if node not in known:
                problem = f'names the unknown node "{node}"'
                raise InputError(problem, suggest(node, nodes), place=place)
        if len(feeder.at[key]) > len(meant[key]):
            problem = f"names {len(feeder.at[key])} nodes for {len(meant[key])}"
            raise InputError(problem, "Name no more nodes than members.", place=place)
        placed |= dict(zip(meant[key], cycle(feeder.at[key])))
    return placed


def _graph(nodes: list[str], edges: list[Edge], place: str) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(edges)
    reached = nx.node_connected_component(graph, GRID)
    for node in nodes:
        if node not in reached:
            raise InputError(
                f'does not connect "{node}" to the grid',
                "Name a node that is connected."
                if place == "feeder.at"
                else f'Add an edge such as ["{GRID}", "{node}"].',
                place=place,
            )
    return graph


def _network(
    feeder: Feeder, nodes: list[str], edges: list[Edge], joined: list[Edge]
) -> Network:
    """Build the network. Its node "grid" is the transformer's low-voltage busbar."""
    nominal_v, transformers = dict.fromkeys(nodes, feeder.voltage_v), []
    if own := feeder.transformer:
        # Per unit, the upstream voltage makes no difference.
        nominal_v[UPSTREAM] = upstream_v = 25 * feeder.voltage_v
        transformers = [
            Transformer(
                ends=(UPSTREAM, GRID),
                rated_v=(upstream_v, feeder.voltage_v),
                no_load_current_pu=own.iron_loss_pu,
                **own.model_dump(),
            )
        ]
    return Network(nominal_v, list(_lines(feeder, edges)), transformers, joined)


def _lines(feeder: Feeder, edges: list[Edge]) -> Iterator[FeederLine]:
    shipped = {name: Cable(**table) for name, table in presets("cables").items()}
    for number, ends in enumerate(edges):
        own = feeder.line[number] if feeder.line else feeder
        length_m, stated = own.length_m or feeder.length_m, own.cable or feeder.cable
        cable = shipped[stated] if isinstance(stated, str) else stated
        km = length_m / 1000
        yield FeederLine(
            ends,
            length_m,
            cable.r_ohm_per_km * km,
            cable.x_ohm_per_km * km,
            cable.c_nf_per_km * km * 1e-9,
            cable.rating_a,
        )


def _imported(
    sources: Sources, participants: Participants, names: list[str]
) -> Network:
    """Return the pandapower network with the members connected to it.

    Members that `at` leaves out go to the buses of the net's loads in turn.
    """
    feeder = sources.scenario.feeder
    saved = sources.read([feeder.pandapower or ""], SavedNet)
    sources.warn(*saved.notes)
    network = saved.network
    if network.background_kva and not feeder.pandapower_loads:
        raise InputError(
            "is missing, and the net has loads or generators of its own",
            'Write "replace" if the members take their place, or "keep" if they '
            "draw their saved power all the time, beside the members.",
            place="feeder.pandapower_loads",
        )
    if clash := next((name for name in names if name in network.nominal_v), None):
        problem = f'has a bus with the name of the member "{clash}"'
        raise InputError(problem, "Rename one.", place="feeder.pandapower")

    buses = {**{node: node for node in network.nodes}, saved.source_name: GRID}
    stated = _placed(feeder, participants, names, list(buses))
    placed = {name: buses[bus] for name, bus in stated.items()}
    rest = [name for name in names if name not in placed]
    if rest and not saved.load_buses:
        problem = f'does not place "{rest[0]}", and the net has no load to go by'
        remedy = f'Name its bus, as in "{rest[0]}" = "{network.nodes[-1]}".'
        raise InputError(problem, remedy, place="feeder.at")
    placed |= dict(zip(rest, cycle(saved.load_buses)))
    is_kept = feeder.pandapower_loads == "keep"
    if is_kept and saved.not_keepable:
        raise saved.not_keepable.at(feeder.pandapower)
    return replace(
        network,
        nominal_v={**network.nominal_v}
        | {name: network.nominal_v[placed[name]] for name in names},
        joined=[*network.joined, *((placed[name], name) for name in names)],
        background_kva=network.background_kva if is_kept else {},
    )
