"""Attributes of one agent whose values are kept in arrays shared by like agents."""

import math
from operator import attrgetter
from typing import Any, NoReturn

from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import Number
from commonwatt.config.validation import validate_value


class Setting:
    """A number that may be set between steps, checked as in a scenario file.

    It is the agent's own `column` of the array at `path`.
    """

    def __init__(self, path: str, kind: Any) -> None:
        self._array, self._kind = attrgetter(path), kind

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, agent: Any, owner: type | None = None) -> Any:
        return self if agent is None else float(self._array(agent)[agent.column])

    def __set__(self, agent: Any, value: float) -> None:
        place = f"{agent.name}.{self._name}"
        value = validate_value(self._kind, value, place=place)
        if problem := agent.objection(self._name, value):
            raise InputError(f"cannot be {value:g}: {problem}", place=place)
        self._array(agent)[agent.column] = value


class SetPointSetting:
    """An asset's set-point in kW, or None while it follows its own control.

    It is the agent's own `column` of the array at `path`, which holds NaN for None.
    """

    def __init__(self, path: str) -> None:
        self._array = attrgetter(path)

    def __get__(self, agent: Any, owner: type | None = None) -> Any:
        if agent is None:
            return self
        kw = float(self._array(agent)[agent.column])
        return None if math.isnan(kw) else kw

    def __set__(self, agent: Any, kw: float | None) -> None:
        if kw is not None:
            kw = validate_value(Number, kw, place=f"{agent.name}.setpoint_kw")
            model = agent.model
            model.membership.begin_steering([own.bank for own in model.storage])
        self._array(agent)[agent.column] = math.nan if kw is None else kw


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
