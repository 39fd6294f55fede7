"""What a section is made of. All text is plain, and the template escapes it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.results import views
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.language import tr
from commonwatt.runs.views.report import wording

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
    def when(self) -> str:
        """The period of the bills in words, as in "in the first year"."""
        return wording.when(views.covers_a_year(self.results))

    @property
    def length(self) -> str:
        return wording.length(self.results.scenario.time)

    @property
    def symbol(self) -> str:
        """The currency as the readers write it."""
        return wording.symbol(self.currency)

    def money(self, value: float) -> str:
        return wording.amount(value, self.currency)

    def verdict(self, text: str) -> str:
        """Return a verdict, with the variant that it is about if there are several."""
        if not self.variants:
            return text
        return tr("Variant {name}: {verdict}", name=self.chosen, verdict=text)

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

    @cached_property
    def members(self) -> pd.DataFrame:
        """The `outcomes` of the households and member buildings."""
        return self.outcomes[self.outcomes["kind"].isin(views.CONSUMERS)]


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
    cells: Sequence[str]  # a row without any is a heading for the rows below it
    strong: bool = False
    details: Sequence[str] = ()  # in small print under each cell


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
    variant: str = ""  # that it is about, if the report has several


def chart(
    draw: Callable[[Any], "Figure"], results: Any, description: str, *paragraphs: str
) -> list[Block]:
    """Return the figure with its paragraphs, or nothing if it does not apply.

    The `description` is for those who cannot see the figure.
    """
    # The terminal shows blocks too, and must not wait for matplotlib.
    from commonwatt.runs.views.figures.frame import NotApplicableError
    from commonwatt.runs.views.figures.svg import inline_svg

    try:
        figure = draw(results)
    except NotApplicableError:
        return []
    return [Chart(inline_svg(figure), description, [p for p in paragraphs if p])]


def sentences(*parts: str) -> str:
    """Join those sentences that are not empty."""
    return " ".join(filter(None, parts))
