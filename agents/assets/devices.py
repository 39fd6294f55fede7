"""The members' vehicles, heaters and appliances, whose timing is planned."""

import copy
from collections.abc import Callable, Hashable
from functools import partial
from typing import Self

from commonwatt.agents.assets.group import AssetGroup, Foresee
from commonwatt.environment.arrays import Array
from commonwatt.environment.clock import Window
from commonwatt.environment.devices.devices import Devices
from commonwatt.environment.own_use import OwnUse


class DeviceGroup(AssetGroup):
    """The `devices`, which make new plans whenever the `premise` changes."""

    def __init__(self, devices: Devices, premise: Callable[[], Hashable]) -> None:
        self.devices, self._premise = devices, premise

    def operate(self, window: Window, own: OwnUse, foresee: Foresee) -> None:
        net = partial(_net_kwh, foresee)
        own.plug_in(*self.devices.operate(window, net, self._premise()))

    def operate_ahead(self, span: Window, own: OwnUse, foresee: Foresee) -> None:
        own.plug_in(*self.devices.ahead(span, partial(_net_kwh, foresee)))

    def fork(self) -> Self:
        group = copy.copy(self)
        group.devices = self.devices.fork()
        return group


def _net_kwh(foresee: Foresee, span: Window) -> tuple[Array, Array]:
    """Return each member's deficit less its surplus, and load less generation."""
    own = foresee(span)
    drawn_kwh = own.entries["load_kwh"] - own.entries["generation_kwh"]
    return own.deficit_kwh - own.surplus_kwh, drawn_kwh
