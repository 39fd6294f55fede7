"""The energy that physically passes each connection, whoever it is credited to."""

import math

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.feeder.power_flow import PowerFlow
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.donation import pro_rata, total
from commonwatt.environment.market.offers import Channel

_SIGNS = {
    "load_kwh": 1,
    "unserved_kwh": -1,
    "generation_kwh": -1,
    "to_storage_kwh": 1,
    "from_storage_kwh": -1,
}


class Connections:
    """The connections of the members, then of community batteries that are not
    members.
    """

    def __init__(self, inputs: Inputs) -> None:
        assert inputs.network
        participants = inputs.participants
        batteries = (battery.name for battery in participants.batteries)
        self.names = list(dict.fromkeys([*participants.names, *batteries]))
        self.members = len(participants.members)
        self.power_flow = PowerFlow(inputs.network, self.names)
        self.step_h = inputs.clock.timeline.step_h
        self._column = {name: column for column, name in enumerate(self.names)}
        self._kvar_per_kw = math.tan(math.acos(inputs.scenario.feeder.power_factor))

    def drawn_kwh(self, clearing: Clearing) -> Array:
        """Return the kWh that each connection draws, which are negative for exports."""
        drawn_kwh = self.widened(_uncut_kwh(clearing))
        if (curtailed_kwh := clearing.entries.get("curtailed_kwh")) is not None:
            drawn_kwh[:, : self.members] += where_generated(curtailed_kwh, clearing)
        # The ledger books storage in a community battery to the members, but the energy
        # really flows to the battery's own connection.
        for deal in clearing.deals:
            if deal.channel is Channel.STORAGE and deal.counterparty:
                stored_kwh = deal.trades.out_kwh - deal.trades.in_kwh
                drawn_kwh[:, : self.members] -= stored_kwh
                drawn_kwh[:, self._column[deal.counterparty]] += stored_kwh.sum(axis=1)
        return drawn_kwh

    def drawn_kvar(self, load_kwh: Array, unserved_kwh: Array | float) -> Array:
        """Return the reactive power of the loads. Inverters neither draw nor
        give any.
        """
        served_kwh = np.maximum(load_kwh - unserved_kwh, 0)
        return self.widened(served_kwh * self._kvar_per_kw / self.step_h)

    def widened(self, by_member: Array | float) -> Array:
        """Return a copy with a column of zeros added for each community battery."""
        by_member = np.asarray(by_member)
        wide = np.zeros((len(by_member), len(self.names)))
        wide[:, : self.members] = by_member
        return wide

    def batches(self, intervals: int) -> list[slice]:
        """Split the intervals into slices that the solver can take in one call."""
        most = self.power_flow.most_intervals
        return [slice(i, min(i + most, intervals)) for i in range(0, intervals, most)]


def where_generated(curtailed_kwh: Array, clearing: Clearing) -> Array:
    """Return the curtailed kWh by the member who generated them.

    A member's export limit may cut a share that others gave to it.
    """
    handed = clearing.handed_over
    if handed is None:
        return curtailed_kwh
    own_kwh = np.maximum(-_uncut_kwh(clearing), 0)
    theirs_kwh = np.clip(curtailed_kwh - own_kwh, 0, handed.in_kwh)
    return curtailed_kwh - theirs_kwh + pro_rata(total(theirs_kwh), handed.out_kwh)


def _uncut_kwh(clearing: Clearing) -> Array:
    """Return the kWh that each member would draw if nothing were curtailed."""
    entries = clearing.entries
    parts = (sign * entries[name] for name, sign in _SIGNS.items() if name in entries)
    return np.asarray(sum(parts))
