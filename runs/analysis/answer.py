"""What each of the planner's commands finds."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from commonwatt.runs.results.files import save_results
from commonwatt.runs.results.manifest import Origin
from commonwatt.runs.results.results import Results

if TYPE_CHECKING:
    from commonwatt.runs.views.report.blocks import Block, Section


class Answer(ABC):
    """With the run behind it. docs/python.md says what is public."""

    kind: ClassVar[str]  # names its JSON file, as in "sizes"
    results: Results

    @property
    def origin(self) -> Origin:
        """What its folder records that it came from."""
        return Origin.of(self.results.scenario, self.kind)

    @property
    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """What its command prints with --json."""

    @property
    def yearly_payments(self) -> dict[str, float]:
        """What it has members receive on top of their bills, for their statements."""
        return {}

    def save(self, folder: str | Path, *, report: bool = True) -> None:
        """Write the folder that its command writes."""
        save_results(self.results, Path(folder), report=report, findings=[self])

    @abstractmethod
    def write(self, folder: Path) -> None:
        """Add its own files to a results folder that is being filled."""

    @abstractmethod
    def sections(self) -> Sequence["Section"]:
        """Its part of the report, which comes first."""

    @abstractmethod
    def in_brief(self) -> Sequence["Block"]:
        """What the terminal shows of that."""
