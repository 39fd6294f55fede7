"""What each of the planner's commands finds."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from commonwatt.runs.results.files import save_results
from commonwatt.runs.results.manifest import Origin
from commonwatt.runs.results.results import Results

if TYPE_CHECKING:
    from commonwatt.runs.views.report.blocks import Block, Section


class Answer(ABC):
    """The answer of one of the planner's commands, with the `results` of its run.

    docs/python.md says which attributes are public.
    """

    kind: ClassVar[str]  # names its JSON file, as in "sizes"
    # The module below this package that has `sections(answer)` and `in_brief(answer)`.
    # It is imported only when it is needed, because matplotlib is slow to load.
    report_module: ClassVar[str]
    results: Results

    @property
    def origin(self) -> Origin:
        """The scenario and the kind of answer, which its folder records."""
        return Origin.of(self.results.scenario, self.kind)

    @property
    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The object that its command prints with --json."""

    @property
    def yearly_payments(self) -> dict[str, float]:
        """What each member receives a year on top of its bills. Negative is paid."""
        return {}

    @property
    def technical_notes(self) -> Sequence[str]:
        """Notes in English on its method and settings, for the end of the report."""
        return getattr(self, "notes", [])

    def save(self, folder: str | Path, *, report: bool = True) -> None:
        """Write the folder that its command writes.

        Args:
            folder: Where to write. Unedited results of the same scenario are replaced.
            report: Whether to write report.html and the members' statements.
        """
        save_results(self.results, Path(folder), report=report, findings=[self])

    @abstractmethod
    def write(self, folder: Path) -> None:
        """Add its own files to a results folder that is being filled."""

    def sections(self) -> Sequence["Section"]:
        """Return its sections of the report."""
        return import_module(f".{self.report_module}", __package__).sections(self)

    def in_brief(self) -> Sequence["Block"]:
        """Return the paragraphs and tables that the terminal shows."""
        return import_module(f".{self.report_module}", __package__).in_brief(self)
