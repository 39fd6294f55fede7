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
        self._held: list[tuple[SetPoint, float]] = []  # each with the kW it replaced

    def add(self, member: int, asset: str, setpoint_kw: Array, position: int) -> None:
        """Make an asset known, whose set-point is at this position of the array."""
        self._places.setdefault(member, {})[asset] = setpoint_kw, position

    def assets_of(self, member: int) -> Iterable[str]:
        """Return the keys of a member's assets that take a set-point."""
        return self._places.get(member, {}).keys()

    def hold(self, setpoints: Iterable[SetPoint]) -> None:
        for own in setpoints:
            values, position = self._places[own.member][own.asset]
            self._held.append((own, values[position]))
            values[position] = own.kw

    def release(self) -> list[SetPoint]:
        """Give every asset back its earlier set-point, and return those that held."""
        held, self._held = self._held, []
        for own, before_kw in reversed(held):
            values, position = self._places[own.member][own.asset]
            values[position] = before_kw
        return [own for own, _ in held]
