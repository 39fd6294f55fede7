"""The scenario: one variant of a file, validated."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr

from commonwatt.config.change_checks import check_change
from commonwatt.config.document import FORMAT, Document
from commonwatt.config.errors import InputError
from commonwatt.config.limits import check_size
from commonwatt.config.population import Population
from commonwatt.config.roster import Roster, make_roster
from commonwatt.config.schema.account import Account
from commonwatt.config.schema.base import Name, Table
from commonwatt.config.schema.change import Change
from commonwatt.config.schema.chart import Chart
from commonwatt.config.schema.feeder import Feeder
from commonwatt.config.schema.members import (
    CommunityBattery,
    Household,
    Plant,
    Tertiary,
)
from commonwatt.config.schema.settings import (
    Finance,
    Grid,
    Output,
    Site,
)
from commonwatt.config.schema.sharing import Sharing
from commonwatt.config.schema.sizing import Sizing
from commonwatt.config.schema.tariff import Tariff
from commonwatt.config.schema.time import Time
from commonwatt.config.schema.uncertainty import Uncertainty
from commonwatt.config.validation import validate


class Scenario(Table):
    """A community and its circumstances. Made by `commonwatt.load`, and frozen.

    Its attributes are the tables and keys of the scenario file.
    """

    format: int = FORMAT
    name: Name
    description: str = ""
    currency: Name = "EUR"
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    scheme: str | None = None
    time: Time
    site: Site = Site()
    tariff: Tariff = Tariff()
    baseline_tariff: Tariff | None = None
    alone_tariff: Tariff | None = None
    sharing: Sharing = Sharing()
    household: list[Household] = []
    plant: list[Plant] = []
    battery: list[CommunityBattery] = []
    tertiary: list[Tertiary] = []
    account: Account | None = None
    change: Change = Change()
    feeder: Feeder = Feeder()
    grid: Grid = Grid()
    finance: Finance = Finance()
    sizing: Sizing = Sizing()
    uncertainty: Uncertainty = Uncertainty()
    output: Output = Output()
    chart: list[Chart] = []

    _document: Document = PrivateAttr()
    _roster: Roster = PrivateAttr()

    @classmethod
    def _from_document(cls, document: Document) -> Self:
        try:
            population = Population(document.resolve())
            for sample in population.samples():
                check_size(validate(cls, sample, folder=document.folder))
            try:
                scenario = validate(cls, population.drawn(), folder=document.folder)
            except InputError as error:
                raise population.explain(error) from None
            check_size(scenario)
            scenario._document = document
            scenario._roster = make_roster(scenario)
            check_change(scenario, scenario._roster)
        except InputError as error:
            raise document.locate(error) from None
        return scenario

    @property
    def variants(self) -> list[str]:
        """The names of all the file's variants; empty if it has none."""
        return list(self._document.variants)

    @property
    def variant(self) -> str | None:
        """The name of the variant that this is."""
        return self._document.chosen

    def with_variant(self, name: str) -> Self:
        """Another variant of the same file, with the same changes."""
        return self._from_document(self._document.with_variant(name))

    def with_changes(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with keys set, as in `{"sharing.rule": "none"}`."""
        return self._from_document(self._document.with_changes(changes))

    def model_copy(
        self, *, update: Mapping[str, Any] | None = None, deep: bool = False
    ) -> Self:
        # pydantic's own copy skips validation, and would leave the roster stale.
        return self.with_changes(update or {})


def load(
    source: str | Path,
    *,
    variant: str | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Scenario:
    """Read a scenario file, or a shipped study by its name.

    Of a file with variants this gives the first, or the one named. `changes` sets
    keys, as in `{"sharing.rule": "none"}`. Bad input raises `InputError`.
    """
    document = Document.read(source).with_changes(changes or {})
    return Scenario._from_document(
        document if variant is None else document.with_variant(variant)
    )


def document_of(scenario: Scenario) -> Document:
    return scenario._document


def roster_of(scenario: Scenario) -> Roster:
    return scenario._roster
