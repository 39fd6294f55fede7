"""Attributes of one agent that live in arrays shared with its like."""

from operator import attrgetter
from typing import Any, NoReturn

import mesa

from commonwatt.config.errors import InputError
from commonwatt.config.schema.equipment import OwnBattery, Pv
from commonwatt.config.schema.members import Household, Plant, Tertiary
from commonwatt.config.schema.series import Column, Load
from commonwatt.config.schema.sharing import Sharing
from commonwatt.config.schema.tariff import Tariff
from commonwatt.config.validation import validate_value

_SCENARIO_KEYS = {
    key
    for table in (Load, Pv, OwnBattery, Tariff, Sharing, Household, Plant, Tertiary)
    for key in table.model_fields.keys() - Column.model_fields.keys()
}


class FeederAgent(mesa.Agent):
    """An agent with a name, on a node of the feeder graph.

    Its state lives in arrays that like agents share. The model joins it to those with
    its `connect` method, and does so again if it is set up anew before the first step.
    """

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

    @property
    def voltage_pu(self) -> float:
        """At its node in the interval just cleared; NaN without a power flow."""
        monitor = self.model.grid._monitor
        return monitor.voltage_at(self._node) if monitor else float("nan")

    def __setattr__(self, name: str, value: Any) -> None:
        """Users may add attributes, but none that looks like a setting and is not."""
        if name in _SCENARIO_KEYS and not hasattr(type(self), name):
            raise AttributeError(
                f"{name} is a key of the scenario, and not a setting of {self.name}. "
                "Make a new model from scenario.with_changes(...)."
            )
        super().__setattr__(name, value)
        if name[0] != "_" and hasattr(getattr(type(self), name, None), "__set__"):
            self.model.note_setting(self, name, value)

    def remove(self) -> NoReturn:
        raise NotImplementedError(
            f"{self.name} cannot be removed from a running community: its books are "
            "open. Leave it out of the scenario, or set its scales or size to 0."
        )

    def _objection(self, setting: str, value: float) -> str | None:
        """Why a value that is valid in itself does not suit this agent."""
        return None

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
        place = f"{agent.name}.{self._name}"
        value = validate_value(self._kind, value, place=place)
        if problem := agent._objection(self._name, value):
            raise InputError(f"cannot be {value:g}: {problem}", place=place)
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
