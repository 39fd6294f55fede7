"""What a study's file declares, and how a run of it is set beside the paper."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import commonwatt

from .rows import Row, read_rows

Changes = Mapping[str, Any]
Cells = list[list[str]]  # a table; the first row is its heading


class Finding(NamedTuple):
    """Our answer to a row: a figure, or for an ordering the evidence in words."""

    ours: float | str
    hit: bool | None  # None for an erratum, which is not judged


@dataclass(frozen=True)
class Study:
    name: str
    # By row id. The row's note says in words what the function tests.
    orderings: Mapping[str, Callable[["Trial"], Finding]]
    # Those that are no column of the results, as functions of a variant and a member.
    quantities: Mapping[str, Callable[["Trial", str, str], float]]
    # The CSV's name for a member, where the scenario has another.
    members: Mapping[str, str] = field(default_factory=dict)
    # What tests why rows miss, by column heading: the changes for each further run.
    experiments: Mapping[str, Callable[["Trial"], list[Changes]]] = field(
        default_factory=dict
    )
    # The ids of the rows that miss, by cause. The page explains each cause.
    causes: Mapping[str, list[str]] = field(default_factory=dict)
    # The study's own tables, by mark: from the shipped run, and from further runs.
    tables: Mapping[str, Callable[["Trial"], Cells]] = field(default_factory=dict)
    slow_tables: Mapping[str, Callable[["Trial"], Cells]] = field(default_factory=dict)


class Trial:
    """Every variant of a study, run as shipped or with some keys changed."""

    def __init__(self, study: Study, changes: Changes | None = None) -> None:
        self.study, self.rows = study, read_rows(study.name)
        self.results = commonwatt.compare(commonwatt.load(study.name, changes=changes))
        self.findings = {row.id: self._find(row) for row in self.rows}

    @property
    def misses(self) -> list[Row]:
        return [row for row in self.rows if self.findings[row.id].hit is False]

    def figure(self, variant: str, member: str, quantity: str) -> float:
        """Year 1 of what is yearly, else the whole run's. "a/b" is a ratio."""
        if quantity in self.study.quantities:
            return self.study.quantities[quantity](self, variant, member)
        if "/" in quantity:
            part, whole = (self.figure(variant, member, q) for q in quantity.split("/"))
            return part / whole
        member = self.study.members.get(member, member)
        return float(_columns(self.results[variant], member)[quantity])

    def _find(self, row: Row) -> Finding:
        if row.kind == "order":
            return self.study.orderings[row.id](self)
        variants = self.results if row.variant == "all" else [row.variant]
        figures = [self.figure(name, row.member, row.quantity) for name in variants]
        if row.kind == "erratum":
            return Finding(figures[0], None)
        furthest = max(figures, key=lambda ours: abs(ours - row.paper))
        return Finding(furthest, all(map(row.admits, figures)))


def _columns(results: commonwatt.Results, member: str) -> dict[str, Any]:
    if member == "community":
        return {**results.community, **results.community_years.iloc[0]}
    whole, years = (t[t["member"] == member] for t in (results.members, results.years))
    return {**whole.iloc[0], **years.iloc[0]}
