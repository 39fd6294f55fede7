"""The members' vehicles, heaters, appliances and flexible loads."""

from typing import Self

from commonwatt.agents.assets.group import AssetGroup, Plans
from commonwatt.environment.clock import Window
from commonwatt.environment.devices.devices import Devices
from commonwatt.environment.own_use import OwnUse


class DeviceGroup(AssetGroup):
    """The `devices`, each run by its control, its set-point or its meter's plan."""

    def __init__(self, devices: Devices) -> None:
        self.devices = devices

    def operate(self, window: Window, own: OwnUse, plans: Plans) -> None:
        own.plug_in(*self.devices.operate(window, *plans[:3]))

    def fork(self) -> Self:
        return type(self)(self.devices.fork())

    def take_state(self, other: Self) -> None:
        self.devices.take_state(other.devices)
