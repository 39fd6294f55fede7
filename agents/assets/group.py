"""What all kinds of asset have in common when the model steps them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

from commonwatt.environment.clock import Window
from commonwatt.environment.own_use import OwnUse

# It returns what the earlier groups will leave at each meter in a coming span.
Foresee = Callable[[Window], OwnUse]


class AssetGroup(ABC):
    """All members' assets of one kind, which are computed together.

    Loads, PV, devices, users' own assets and batteries are such groups. Each acts on
    what those before it have left behind the meter.
    """

    @abstractmethod
    def operate(self, window: Window, own: OwnUse, foresee: Foresee) -> None:
        """Add what these assets make, use and store in the window to `own`."""

    def operate_ahead(self, span: Window, own: OwnUse, foresee: Foresee) -> None:
        """Add what they will do from the present window on, and leave their state."""
        self.fork().operate(span, own, foresee)

    def fork(self) -> Self:
        """Return a copy that can run ahead. A group without state is its own copy."""
        return self
