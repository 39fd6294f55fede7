"""What all kinds of asset have in common when the model steps them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import NamedTuple, Self

from commonwatt.environment.arrays import Array
from commonwatt.environment.clock import Window
from commonwatt.environment.devices.devices import Foresee, Schedule
from commonwatt.environment.own_use import OwnUse


class Orders(NamedTuple):
    """What the batteries are to draw, as intervals x members. NaN leaves one free."""

    kwh: Array | None = None
    gross_export_kwh: Array | None = (
        None  # the part of a discharge that passes the load
    )


class Plans(NamedTuple):
    """What the assets that look ahead go by in one window."""

    foresee: Foresee
    premise: Hashable  # it changes whenever what lies ahead does
    device_schedule: Schedule | None
    battery_orders: Callable[[Window, OwnUse], Orders] | None


class AssetGroup(ABC):
    """All members' assets of one kind, which are computed together.

    Loads, PV, devices, users' own assets and batteries are such groups. Each acts on
    what those before it have left behind the meter.
    """

    @abstractmethod
    def operate(self, window: Window, own: OwnUse, plans: Plans) -> None:
        """Add what these assets make, use and store in the window to `own`."""

    def fork(self) -> Self:
        """Return a copy that can run ahead. A group without state is its own copy."""
        return self

    def take_state(self, other: Self) -> None:  # noqa: B027
        """Put these assets in the state of the `other` group's."""
