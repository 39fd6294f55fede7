"""What a planner's answer adds to a results folder and its report."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from commonwatt.runs.results.manifest import Origin

if TYPE_CHECKING:
    from commonwatt.runs.views.report.blocks import Section


class Addition(Protocol):
    """The part of an `Answer` that saving needs. `Answer` describes each member."""

    @property
    def origin(self) -> Origin: ...

    @property
    def yearly_payments(self) -> dict[str, float]: ...

    @property
    def technical_notes(self) -> Sequence[str]: ...

    def write(self, folder: Path) -> None: ...

    def sections(self) -> Sequence["Section"]: ...
