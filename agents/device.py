"""A vehicle, appliance or heater as an agent, to be read and steered between steps."""

import math
from typing import Any, NoReturn

from commonwatt.agents.attributes import SetPointSetting
from commonwatt.agents.base import FeederAgent
from commonwatt.agents.membership import Membership
from commonwatt.environment.devices.filling import LEVEL


class Device(FeederAgent):
    """A vehicle, an appliance or a heater of a member.

    Its amounts are those of the interval just cleared, and its levels those at the end.
    """

    setpoint_kw = SetPointSetting("_devices.setpoint_kw")

    def connect(self, membership: Membership, column: int) -> None:
        assert membership.assets.devices
        assert membership.device_tally
        self._devices, self._tally = (
            membership.assets.devices,
            membership.device_tally,
        )
        self._table = self._devices.fleet.units[column].table
        self._column = column

    def __setattr__(self, name: str, value: Any) -> None:
        table = vars(self).get(
            "_table"
        )  # Mesa sets its own attributes before there is one
        is_key = table is not None and name in type(table).model_fields
        if is_key or isinstance(getattr(type(self), name, None), property):
            self._refuse(name)
        super().__setattr__(name, value)

    @property
    def kind(self) -> str:  # type: ignore[override]
        return self._table.kind

    @property
    def column(self) -> int:
        """Its position in the arrays that it shares with all devices."""
        return self._column

    @property
    def kw(self) -> float:
        """The most power that it draws. A flexible load's is typical, and no limit."""
        return self._devices.fleet.power_kw[self._column]

    @property
    def control(self) -> str:
        return self._devices.fleet.controls[self._column]

    @property
    def plugged_in(self) -> bool:
        """Whether a vehicle is at home or an appliance loaded. A heater always is."""
        return not math.isnan(self.stored_kwh)

    @property
    def stored_kwh(self) -> float:
        """Its charge, or what an appliance has drawn in this run; NaN if unplugged."""
        return float(self._devices.last[LEVEL, -1, self._column])

    @property
    def soc(self) -> float:
        capacity_kwh = float(self._devices.fleet.stores["capacity_kwh"][self._column])
        return self.stored_kwh / capacity_kwh if capacity_kwh else 0.0

    @property
    def charge_kwh(self) -> float:
        return self._last("load") + self._last("to_storage")

    @property
    def discharge_kwh(self) -> float:
        return self._last("from_storage")

    @property
    def missed_kwh(self) -> float:
        return self._last("missed")

    def _last(self, figure: str) -> float:
        return float(self._tally.last_kwh[figure][self._column])

    def _refuse(self, name: str) -> NoReturn:
        raise AttributeError(
            f"{self.name}.{name} cannot be set in a running model. "
            "Make a new model from scenario.with_changes(...)."
        )
