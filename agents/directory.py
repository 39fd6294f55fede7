"""The scenario's agents by name: how they are made, and connected to their state."""

from typing import Any, TypeVar, cast

import mesa

from commonwatt.agents.aggregator import Aggregator
from commonwatt.agents.base import FeederAgent
from commonwatt.agents.battery import Battery
from commonwatt.agents.community_storage import CommunityStorage
from commonwatt.agents.grid import Grid
from commonwatt.agents.household import Household, Member
from commonwatt.agents.membership import Membership
from commonwatt.agents.plant import Plant
from commonwatt.agents.tertiary import Tertiary
from commonwatt.config.errors import InputError, suggest
from commonwatt.config.participants import AGGREGATOR, GRID
from commonwatt.config.schema.agent import AgentTable

Agent = TypeVar("Agent", bound=FeederAgent)

_MEMBERS: dict[str, type[Member]] = {
    agent.kind: agent for agent in (Household, Plant, Tertiary)
}


class Directory:
    """Every agent that the scenario describes, by its name."""

    def __init__(self) -> None:
        self._by_name: dict[str, FeederAgent] = {}

    def __getitem__(self, name: str) -> FeederAgent:
        if name not in self._by_name:
            remedy = suggest(name, self._by_name)
            raise InputError(f'No agent is called "{name}"', remedy)
        return self._by_name[name]

    def connect_all(
        self, model: mesa.Model, members: Membership, storage: list[CommunityStorage]
    ) -> tuple[Grid, Aggregator]:
        """Connect every agent to its state, making those that the model lacks."""
        inputs = members.inputs
        for column, member in enumerate(inputs.participants.members):
            if kind := _MEMBERS.get(member.kind):  # a battery that bids is below
                name, table = member.name, member.agent
                self.connect(model, kind, name, name, table, members, column)
        for own in storage:
            state = own.controller, 0, own
            self.connect(model, Battery, own.name, own.name, own.table.agent, *state)
        grid = self.connect(
            model, Grid, GRID, GRID, None, inputs, members.assets.meters
        )
        table = inputs.scenario.aggregator.agent
        return grid, self.connect(
            model, Aggregator, AGGREGATOR, GRID, table, members, storage, grid
        )

    def connect(
        self,
        model: mesa.Model,
        kind: type[Agent],
        name: str,
        node: str,
        table: AgentTable | None,
        *state: Any,
    ) -> Agent:
        """Connect the agent of this name to its `state`, and make it if it is new.

        Its class is the one that `table` names, or else `kind`.
        """
        if agent := self._by_name.get(name):
            agent.connect(*state)
            return cast(Agent, agent)
        cls = table.plugin.function if table else kind
        try:
            made = cls(model, name, node, table, *state)
        except Exception as error:
            if table is None:
                raise
            raise table.plugin.crash(error, f'making "{name}"') from error
        self._by_name[name] = made
        model.feeder.nodes[node].setdefault("agent", []).append(made)
        return made
