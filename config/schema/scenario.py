"""The scenario: one variant of a file, validated."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import PrivateAttr

from commonwatt.config.change_checks import check_change
from commonwatt.config.document import Document
from commonwatt.config.errors import InputError
from commonwatt.config.limits import check_size
from commonwatt.config.overrides import SCHEME_TABLES, open_cases, with_scheme
from commonwatt.config.participants import Participants, make_participants
from commonwatt.config.population import Population
from commonwatt.config.schema.base import Table
from commonwatt.config.schema.conditions import Facts
from commonwatt.config.schema.tables import ScenarioTables
from commonwatt.config.situation import InputFacts, Situation
from commonwatt.config.validation import validate

_USE_LOAD = (
    "A Scenario is made by commonwatt.load. Give that a file's name, or the same keys "
    "as a dictionary, as in commonwatt.load({'time': ..., 'household': [...]})."
)


class Scenario(ScenarioTables):
    """A community and its circumstances. Made by `commonwatt.load`, and frozen.

    Its attributes are the tables and keys of the scenario file.
    """

    _document: Document = PrivateAttr()
    _participants: Participants = PrivateAttr()
    _facts: Facts = PrivateAttr()

    def __new__(cls, *values: Any, **keys: Any) -> Self:
        # Validation, copying and unpickling pass nothing here; only a user's call does.
        if values or keys:
            raise TypeError(_USE_LOAD)
        return super().__new__(cls)

    def __getattr__(self, name: str) -> Any:
        if name in self.__private_attributes__ and name not in (
            self.__pydantic_private__ or {}
        ):
            raise TypeError(_USE_LOAD)
        return super().__getattr__(name)  # type: ignore[misc]

    @classmethod
    def from_document(cls, document: Document) -> "Scenario":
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
            return under_the_law(scenario)
        except InputError as error:
            raise document.locate(error) from None

    @property
    def variants(self) -> list[str]:
        """The names of all the file's variants, which is empty if it has none."""
        return list(self._document.variants)

    @property
    def variant(self) -> str | None:
        """The name of this variant, or None if the file has no variants."""
        return self._document.chosen

    def with_variant(self, name: str) -> "Scenario":
        """Return the variant `name` of the same file, with the same changes applied."""
        return self.from_document(self._document.with_variant(name))

    def with_changes(self, changes: Mapping[str, Any]) -> "Scenario":
        """Return a validated copy with some keys changed.

        `changes` maps dotted keys to their values, as in `{"sharing.rule": "none"}`.
        """
        return self.from_document(self._document.with_changes(changes))

    def model_copy(
        self, *, update: Mapping[str, Any] | None = None, deep: bool = False
    ) -> "Scenario":
        # pydantic's own copy skips validation, and would keep the old participants.
        return self.with_changes(update or {})


def load(
    source: str | Path | Mapping[str, Any],
    *,
    variant: str | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Scenario:
    """Read and validate a scenario, and return it as a `Scenario`.

    `source` is a file's path, a shipped study's name, or a file's keys as a mapping. A
        pandas Series with a time index may stand wherever a list may.
    `variant` names one of the file's variants. The default is the first.
    `changes` maps dotted keys to new values, as in `{"sharing.rule": "none"}`.

    Bad input raises `InputError`.
    """
    if isinstance(source, Mapping):
        document = Document.of_mapping(source)
    else:
        document = Document.read(source)
    document = document.with_changes(changes or {})
    return Scenario.from_document(
        document if variant is None else document.with_variant(variant)
    )


def under_the_law(scenario: Scenario, findings: InputFacts | None = None) -> Scenario:
    """Return the scenario with the cases of its scheme and presets that apply to it.

    They depend on the site's region and on the size of the PV. `findings` are what the
    scenario's files have shown of these.
    """
    document, situation = document_of(scenario), Situation(scenario, findings)
    facts, update = situation.community, {}
    if scenario.scheme and open_cases(stated := document.stated()):
        tables = with_scheme(stated, facts)
        terms = {k: tables.get(k) for k in ("name", "time", *SCHEME_TABLES)}
        law = validate(Scenario, terms, folder=document.folder)
        update = {key: getattr(law, key) for key in SCHEME_TABLES}
    # The scenario's own copy would start again from the file.
    lawful = Table.model_copy(scenario, update=update)
    lawful._facts, lawful._participants = facts, make_participants(lawful, situation)
    check_change(lawful, lawful._participants)
    return lawful


def facts_of(scenario: Scenario) -> Facts:
    return scenario._facts


def document_of(scenario: Scenario) -> Document:
    return scenario._document


def participants_of(scenario: Scenario) -> Participants:
    return scenario._participants
