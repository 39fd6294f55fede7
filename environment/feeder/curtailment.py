"""Curtailment of members' exports, as far as the feeder's limits require."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import networkx as nx
import numpy as np

from commonwatt.environment.arrays import Array, Integers, fraction
from commonwatt.environment.billing.contracts import Connection
from commonwatt.environment.feeder.connections import Connections
from commonwatt.environment.feeder.network import Network
from commonwatt.environment.feeder.power_flow import FeederState
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.own_use import OwnUse

# Each round aims further inside the limit than the last, so that the search ends.
_MARGINS = 1e-6 * 1.5 ** np.arange(40)
# Where a limit is broken even without exports, a smaller rise is not worth any cut.
_LEAST_RISE_PU = 1e-3


class Zone(NamedTuple):
    """Members whose exports are cut by the same share, and the limits that they
    affect.
    """

    members: Integers
    limits: Integers  # counted over the buses, and then the branches


class Curtailment:
    """The cut in exports that keeps the feeder within its limits.

    All exporters on a branch give up the same share until the branch is within its
    limits. Then all those behind a transformer do the same for its limit.
    """

    def __init__(self, inputs: Inputs) -> None:
        self._connections = connections = Connections(inputs)
        network, feeder = connections.power_flow.network, inputs.scenario.feeder
        is_watched = np.isin(
            np.arange(len(network.bus_v)), network.buses(network.nodes)
        )
        self._limit = np.append(
            np.where(is_watched, feeder.max_voltage_pu, np.inf),
            np.full(len(network.branches), feeder.max_loading),
        )
        self._levels = list(_zones(network, network.buses(connections.names)))

    def cut_kwh(
        self,
        drawn_kwh: Array,
        entries: Mapping[str, Array],
        contract: Connection,
        own: OwnUse,
    ) -> Array:
        """Return what each member gives up in each step, not yet netted.

        `drawn_kwh` is by connection, before the `contract`'s limits.
        """
        connections, step_h = self._connections, self._connections.step_h
        over_kwh, unserved_kwh = (
            0.0 if kwh is None else kwh
            for kwh in (contract.curtailed_kwh, contract.unserved_kwh)
        )
        drawn_kwh = drawn_kwh.copy()
        drawn_kwh[:, : connections.members] += over_kwh - unserved_kwh
        if (beyond_kwh := own.drawn_beyond_the_mean_kwh) is not None:
            drawn_kwh[:, : connections.members] += beyond_kwh
        # Only generation is cut, because a battery's discharge is already booked.
        made_kwh = (
            entries["generation_kwh"] - entries.get("curtailed_kwh", 0) - over_kwh
        )
        made_kwh = made_kwh + own.beyond_the_mean("generation_kwh")
        fed_kwh = np.minimum(-drawn_kwh[:, : connections.members], made_kwh).clip(0)
        kvar = connections.drawn_kvar(
            entries["load_kwh"] + own.beyond_the_mean("load_kwh"),
            entries.get("unserved_kwh", 0) + unserved_kwh,
        )
        cut_kwh, feeding = np.zeros_like(fed_kwh), np.flatnonzero(fed_kwh.any(axis=1))
        for batch in connections.batches(len(feeding)):
            rows = feeding[batch]
            fed_kw = connections.widened(fed_kwh[rows] / step_h)
            passing = self._passing(drawn_kwh[rows] / step_h, kvar[rows], fed_kw)
            cut_kwh[rows] = fed_kwh[rows] * (1 - passing[:, : connections.members])
        return cut_kwh

    def room_kwh(
        self, contract: Connection, own: OwnUse, more_kwh: Mapping[str, float]
    ) -> tuple[Array, dict[str, Array]]:
        """Return what would be cut from each member, and what batteries could add.

        `more_kwh` is the most that batteries could feed in an interval, by the name of
        their connection. They share the room that the feeder has left pro rata.
        """
        connections, step_h = self._connections, self._connections.step_h
        passed = self.without_community(contract, own)
        drawn_kwh = connections.widened(passed.import_kwh - passed.export_kwh)
        column = {name: connections.names.index(name) for name in more_kwh}
        fed_kwh = np.zeros_like(drawn_kwh)
        fed_kwh[:, [*column.values()]] = [*more_kwh.values()]
        kvar = connections.drawn_kvar(own.entries["load_kwh"], 0.0)
        drawn_kw, fed_kw = (drawn_kwh - fed_kwh) / step_h, fed_kwh / step_h
        for rows in connections.batches(len(fed_kwh)) if more_kwh else ():
            fed_kwh[rows] *= self._passing(drawn_kw[rows], kvar[rows], fed_kw[rows])
        room_kwh = {name: fed_kwh[:, own] for name, own in column.items()}
        return contract.export_kwh - passed.export_kwh, room_kwh

    def without_community(self, contract: Connection, own: OwnUse) -> Connection:
        """Return the flows after curtailment, for members who have no community."""
        passed = Connection(contract.import_kwh, contract.export_kwh, None, None)
        drawn_kwh = self._connections.widened(passed.import_kwh - passed.export_kwh)
        left = dict(own.entries)
        for column in ("curtailed_kwh", "unserved_kwh"):
            if (kwh := getattr(contract, column)) is not None:
                left[column] = kwh
        cut_kwh = own.as_settled(self.cut_kwh(drawn_kwh, left, passed, own))
        # Where the meter nets, what is cut may have cancelled another step's import.
        unsold_kwh = np.minimum(cut_kwh, contract.export_kwh)
        return contract._replace(
            import_kwh=contract.import_kwh + (cut_kwh - unsold_kwh),
            export_kwh=contract.export_kwh - unsold_kwh,
            curtailed_kwh=left.get("curtailed_kwh", 0) + cut_kwh,
        )

    def _passing(self, drawn_kw: Array, kvar: Array, fed_kw: Array) -> Array:
        """Return the share of each connection's `fed_kw` that the feeder can carry."""
        connections, passing = self._connections, np.ones_like(fed_kw)

        def solve(rows: Integers, shares: Array | float) -> FeederState:
            cut_kw = fed_kw[rows] * (1 - shares)
            return connections.power_flow.solve(drawn_kw[rows] + cut_kw, kvar[rows])

        flow = solve(np.arange(len(fed_kw)), 1.0)
        rows = np.flatnonzero(~(_state(flow) <= self._limit).all(axis=1))
        if not len(rows):
            return passing
        flow, unfed = _some(flow, rows), solve(rows, 0.0)
        for margin in _MARGINS:
            factor = self._factor(flow, unfed, passing[rows] * fed_kw[rows], margin)
            goes_on = np.flatnonzero((factor < 1).any(axis=1))
            if not len(goes_on):
                break
            passing[rows] *= factor
            rows, unfed = rows[goes_on], _some(unfed, goes_on)
            flow = solve(rows, passing[rows])
        return passing

    def _factor(
        self, flow: FeederState, unfed: FeederState, fed_kw: Array, margin: float
    ) -> Array:
        """Return the factor on exports, by linear interpolation from `unfed` to
        `flow`.
        """
        now, before = _state(flow), _state(unfed)
        is_reversed = flow.entering_kw * unfed.entering_kw < 0
        before[:, flow.voltage_pu.shape[1] :] *= np.where(is_reversed, -1, 1)
        # Exports are not cut for an overload that they relieve or hardly affect.
        least_rise = np.where(before > self._limit, _LEAST_RISE_PU, 0)
        is_theirs = (now > self._limit) & (now - before > least_rise)
        room = np.maximum(self._limit - margin - before, 0)
        allowed = fraction(room, of=np.where(is_theirs, now - before, 0), otherwise=1.0)

        factor, is_open = np.ones_like(fed_kw), np.ones(len(fed_kw), dtype=bool)
        for zones in self._levels:
            for members, limits in zones:
                least = allowed[:, limits].min(axis=1, keepdims=True)
                is_cut = is_open[:, None] & (fed_kw[:, members] > 0)
                factor[:, members] = np.where(is_cut, least, factor[:, members])
            is_open &= (factor == 1).all(axis=1)
        is_too_much = ~flow.converged & unfed.converged
        factor[is_too_much] = np.where(fed_kw[is_too_much] > 0, 0.5, 1)
        return factor


def _state(flow: FeederState) -> Array:
    return np.hstack([flow.voltage_pu, flow.loading])


def _some(flow: FeederState, rows: Integers) -> FeederState:
    return FeederState(*(part[rows] for part in flow))


def _zones(network: Network, member_buses: Integers) -> Iterator[list[Zone]]:
    """Yield the zones by branch, then by transformer, and then for the whole feeder."""
    ends, count = network.branch_buses, len(network.transformers)
    lines = nx.Graph(ends[count:].tolist())
    lines.add_nodes_from(range(len(network.bus_v)))
    busbars = {network.bus_of[network.source], *ends[:count, 1].tolist()}
    areas = [a for a in nx.connected_components(lines) if a.isdisjoint(ends[:count, 0])]
    branches = nx.connected_components(lines.subgraph(set().union(*areas) - busbars))
    for level in (branches, areas, [set(lines)]):
        zones = []
        for buses in level:
            is_inside = np.isin(np.arange(len(network.bus_v)), list(buses))
            limits = np.append(is_inside, is_inside[ends].any(axis=1))
            zones.append(
                Zone(np.flatnonzero(is_inside[member_buses]), np.flatnonzero(limits))
            )
        yield zones
