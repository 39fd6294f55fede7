"""What a planner found out about a run, to be saved and reported beside it."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from commonwatt.runs.report.blocks import Section


class Finding(Protocol):
    def write(self, folder: Path) -> None:
        """Add its own files to a results folder that is being filled."""

    def sections(self) -> Sequence["Section"]:
        """Its part of the report, which comes first."""
