"""The set-points that members' offers give their batteries and devices."""

from collections.abc import Iterable
from typing import NamedTuple

from commonwatt.environment.arrays import Array


class SetPoint(NamedTuple):
    """The power that one asset is to draw, or below 0 to deliver."""

    member: int
    asset: str  # its key in the member's entry
    kw: float


class SetPoints:
    """Where each asset keeps its set-point, which an offer replaces for an interval."""

    def __init__(self) -> None:
        self._places: dict[int, dict[str, tuple[Array, int]]] = {}
        self._replaced: list[tuple[Array, int, float]] = []

    def add(self, member: int, asset: str, setpoint_kw: Array, position: int) -> None:
        """Make an asset known, whose set-point is at this position of the array."""
        self._places.setdefault(member, {})[asset] = setpoint_kw, position

    def assets_of(self, member: int) -> Iterable[str]:
        """Return the keys of a member's assets that take a set-point."""
        return self._places.get(member, {}).keys()

    @property
    def are_held(self) -> bool:
        return bool(self._replaced)

    def hold(self, setpoints: Iterable[SetPoint]) -> None:
        for member, asset, kw in setpoints:
            values, position = self._places[member][asset]
            self._replaced.append((values, position, values[position]))
            values[position] = kw

    def release(self) -> None:
        """Return every asset to the set-point, or the control, that it had before."""
        while self._replaced:
            values, position, kw = self._replaced.pop()
            values[position] = kw
