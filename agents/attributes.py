"""Attributes of one agent that live in arrays shared with its like."""

from operator import attrgetter
from typing import Any, NoReturn

import mesa

from commonwatt.config.validation import validate_value


class FeederAgent(mesa.Agent):
    """An agent with a name, on a node of the feeder graph."""

    kind: str

    def __init__(self, model: mesa.Model, name: str, node: str) -> None:
        super().__init__(model)
        self._name, self._node = name, node

    @property
    def name(self) -> str:
        return self._name

    @property
    def node(self) -> str:
        return self._node

    def remove(self) -> NoReturn:
        raise NotImplementedError(
            f"{self.name} cannot be removed from a running community: its books are "
            "open. Leave it out of the scenario, or set its scales or size to 0."
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"


class Setting:
    """A number that may be set between steps, checked as in a scenario file.

    It is the agent's own `_column` of the array at `path`.
    """

    def __init__(self, path: str, kind: Any) -> None:
        self._array, self._kind = attrgetter(path), kind

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, agent: Any, owner: type | None = None) -> Any:
        return self if agent is None else float(self._array(agent)[agent._column])

    def __set__(self, agent: Any, value: float) -> None:
        value = validate_value(self._kind, value, place=f"{agent.name}.{self._name}")
        self._array(agent)[agent._column] = value


class Fixed:
    """A key of the scenario that can be read, but not changed in a running model."""

    def __init__(self, path: str, instead: str = "") -> None:
        self._value, self._instead = attrgetter(path), instead

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, agent: Any, owner: type | None = None) -> Any:
        return self if agent is None else self._value(agent)

    def __set__(self, agent: Any, value: Any) -> NoReturn:
        instead = f"Set {self._instead}, or make" if self._instead else "Make"
        raise AttributeError(
            f"{agent.name}.{self._name} cannot be set in a running model. "
            f"{instead} a new model from scenario.with_changes(...)."
        )
