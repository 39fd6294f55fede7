"""What a section is made of. All text is plain, and the template escapes it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.results import views
from commonwatt.runs.results.run_data import RunData

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Subject:
    """What the report is about: the run in detail, and its variants if it has any."""

    results: RunData
    variants: Mapping[str, RunData]
    chosen: str
    yearly_payments: Mapping[str, float] = field(default_factory=dict)

    @property
    def period(self) -> str:
        return views.period(self.results)

    @property
    def currency(self) -> str:
        return self.results.scenario.currency

    @property
    def scenarios(self) -> list[Scenario]:
        return [one.scenario for one in self.variants.values() or [self.results]]

    @cached_property
    def year(self) -> dict[str, float]:
        return views.first_year(self.results)

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        return views.outcomes(self.results)


class Paragraph(NamedTuple):
    text: str
    style: str = ""  # "lead" or "note"; in the terminal, also "title" or "error"


class Tile(NamedTuple):
    label: str
    value: str
    detail: str


class Tiles(NamedTuple):
    tiles: Sequence[Tile]


class Chart(NamedTuple):
    """A figure, beside the paragraphs that say how to read it."""

    svg: str
    description: str
    paragraphs: Sequence[str]


class Row(NamedTuple):
    head: str
    cells: Sequence[str]
    strong: bool = False


class PageTable(NamedTuple):
    caption: str
    headings: Sequence[
        str
    ]  # the first is for the rows' names; a list of pairs has none
    rows: Sequence[Row]
    style: str = ""  # "words" aligns the cells left


Block = Paragraph | Tiles | Chart | PageTable


class Section(NamedTuple):
    id: str
    title: str
    blocks: Sequence[Block]


def chart(
    draw: Callable[[Any], "Figure"], results: Any, *paragraphs: str
) -> list[Block]:
    """Return the figure with its paragraphs, or nothing if it does not apply."""
    # The terminal shows blocks too, and must not wait for matplotlib.
    from commonwatt.runs.views.figures.frame import NotApplicableError
    from commonwatt.runs.views.figures.svg import inline_svg

    try:
        figure = draw(results)
    except NotApplicableError:
        return []
    description = (draw.__doc__ or "").partition("\n")[0]
    return [Chart(inline_svg(figure), description, [p for p in paragraphs if p])]
