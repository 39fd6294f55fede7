"""What all of a scenario's agents have in common."""

from typing import Any, NoReturn

import mesa

from commonwatt.agents.view import Offer, View
from commonwatt.config.instance_options import instance_options
from commonwatt.config.plugins import ClassPlugin
from commonwatt.config.schema.agent import AgentTable
from commonwatt.config.schema.equipment import OwnBattery, Pv
from commonwatt.config.schema.members import HouseholdTable, PlantTable, TertiaryTable
from commonwatt.config.schema.series import Column, Load
from commonwatt.config.schema.sharing import Sharing
from commonwatt.config.schema.tariff import Tariff

_METHODS = ("step", "offer", "settle")
# The model relies on these, though they are not properties.
RESERVED_NAMES = ("kind", "connect", "objection")
# The settings that are not also keys of a scenario, and the agents that have each.
_OWNER_BY_SETTING = {
    **dict.fromkeys(("soc", "stored_kwh"), "a battery"),
    **dict.fromkeys(("load_scale", "generation_scale", "pv_kwp"), "a member"),
    "setpoint_kw": "a battery or a device",
    "is_member": "a household",
    "co2_g_per_kwh": "the grid",
}
_SCENARIO_KEYS = {"buy_per_kwh", "sell_per_kwh"} | {
    key
    for table in (
        Load,
        Pv,
        OwnBattery,
        Tariff,
        Sharing,
        HouseholdTable,
        PlantTable,
        TertiaryTable,
    )
    for key in table.model_fields.keys() - Column.model_fields.keys()
}


class FeederAgent(mesa.Agent):
    """An agent of the scenario, with a name, on a node of the feeder graph.

    Its state lives in arrays that like agents share, so that they are computed
    together. The model makes it, and passes what `connect` needs to find that state.
    """

    kind: str

    def __init__(self, model: mesa.Model, *made_of: Any) -> None:
        if not made_of:
            raise TypeError(
                f"A {type(self).__name__} is made by its model. Register the class "
                'with @commonwatt.agent("name"), and write agent = "name" in its entry.'
            )
        table: AgentTable | None
        self._name, self._node, table, *state = made_of
        self._plugin = table.plugin if table else None
        super().__init__(model)
        if table:
            stated = table.plugin.checked_options(table.options)
            self.__dict__.update(instance_options(table.plugin, stated))
        self.connect(*state)

    def connect(self, *state: Any) -> None:
        """Find the agent's state. The model calls this again if it starts anew."""

    def step(self) -> None:
        """Act before an interval. A subclass may read `view`, and change settings."""

    def settle(self) -> None:
        """Learn from an interval. A subclass may read what happened in it."""

    @property
    def name(self) -> str:
        return self._name

    @property
    def node(self) -> str:
        return self._node

    @property
    def plugin(self) -> ClassPlugin | None:
        """The registration of its class, or None for a built-in class."""
        return self._plugin

    @property
    def voltage_pu(self) -> float:
        """The voltage at its node in the last interval; NaN without a power flow."""
        monitor = self.model.grid.monitor
        return monitor.voltage_at(self._node) if monitor else float("nan")

    def __setattr__(self, name: str, value: Any) -> None:
        """Let users add attributes, but none that only looks like a setting."""
        known = getattr(type(self), name, None)
        if name in _METHODS:
            raise AttributeError(
                f"{self.name}.{name} cannot be replaced on one agent. Define it in a "
                "subclass, and register that with @commonwatt.agent."
            )
        if name in RESERVED_NAMES:
            raise AttributeError(
                f"{self.name}.{name} is used by the model. Choose another name."
            )
        # A user's class reads its own attributes, so any name may take effect there.
        if name in _OWNER_BY_SETTING and known is None and not self._plugin:
            raise AttributeError(
                f"{name} is a setting of {_OWNER_BY_SETTING[name]}, and not of "
                f"{self.name}. Set it on that agent."
            )
        if name in _SCENARIO_KEYS and known is None and not self._plugin:
            raise AttributeError(
                f"{name} is a key of the scenario, or follows from one, and is not a "
                f"setting of {self.name}. "
                "Make a new model from scenario.with_changes(...)."
            )
        super().__setattr__(name, value)
        is_setting = hasattr(known, "__set__")
        if name[0] != "_" and (is_setting or self._plugin):
            self.model.note_setting(self, name, value, changes_flows=is_setting)

    def remove(self) -> NoReturn:
        raise NotImplementedError(
            f"{self.name} cannot be removed from a running community, since it has a "
            "bill. Leave it out of the scenario, or set its scales or size to 0."
        )

    def objection(self, setting: str, value: float) -> str | None:
        """Return why a value that is valid in itself does not suit this agent."""
        return None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"


class Trader(FeederAgent):
    """An agent that can make offers."""

    _column: int

    @property
    def column(self) -> int:
        """Its position in the arrays that it shares with like agents."""
        return self._column

    def offer(self, view: View) -> Offer:
        """Return its offer for the round that `view` shows. This one is truthful.

        In a subclass, this method takes the place of the strategy.
        """
        return Offer()


def overrides(cls: type[FeederAgent], method: str) -> bool:
    """Return whether a class has a `step`, `offer` or `settle` of its own."""
    return getattr(cls, method, None) not in (None, getattr(Trader, method))
