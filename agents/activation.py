"""Which agents act in every interval, and in what order."""

from operator import attrgetter

import mesa

from commonwatt.agents.base import FeederAgent, overrides
from commonwatt.environment.clock import Clock


class Activation:
    """Only agents with methods of their own are called, so the others cost no time.

    Agents from outside the scenario go first, in the order in which they were made.
    Then comes the aggregator, and then the others by name, so that the order of the
    scenario's entries changes nothing.
    """

    def __init__(self) -> None:
        self._outsiders: dict[mesa.Agent, None] = {}
        self._own: list[FeederAgent] = []
        self._by_method: dict[str, list[FeederAgent]] = {}

    def __bool__(self) -> bool:
        """Return whether any agent acts, so that steps must be of one interval."""
        return bool(self._outsiders or self._own)

    def add(self, agent: mesa.Agent) -> None:
        if not isinstance(agent, FeederAgent):
            if type(agent).step is not mesa.Agent.step:
                self._outsiders[agent] = None
        elif any(overrides(type(agent), name) for name in ("step", "offer", "settle")):
            self._own.append(agent)
            self._by_method.clear()

    def remove(self, agent: mesa.Agent) -> None:
        self._outsiders.pop(agent, None)

    def step_outsiders(self) -> None:
        for agent in [*self._outsiders]:
            if agent in self._outsiders:  # unless an earlier one has removed it
                agent.step()

    def having(self, method: str) -> list[FeederAgent]:
        """Return the scenario's agents that define this method, in their order."""
        if method not in self._by_method:
            agents = (own for own in self._own if overrides(type(own), method))
            by_name = sorted(agents, key=attrgetter("name"))
            by_name.sort(key=lambda agent: agent.kind != "aggregator")
            self._by_method[method] = by_name
        return self._by_method[method]

    def call(self, method: str, clock: Clock, interval: int) -> None:
        """Call `method` on those agents. A fault names the agent and the interval."""
        try:
            for agent in self.having(method):
                getattr(agent, method)()
        except Exception as error:
            when = f'{clock.describe(interval)}, for "{agent.name}"'
            assert agent.plugin
            raise agent.plugin.crash(error, when) from error
