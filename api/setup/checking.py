"""The command `commonwatt check`, which lists every problem of a scenario at once.

Loading and preparing stop at the first problem. So each one that is met is set aside,
and the scenario is tried again, until it passes or nothing is left to try.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path

from commonwatt.config.document import Document
from commonwatt.config.errors import InputError
from commonwatt.config.limits import check_variants
from commonwatt.config.population import Population
from commonwatt.config.schema.scenario import Scenario
from commonwatt.config.validation import Keys, Mistake, find_mistakes
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.runs.results.warnings import before_running
from commonwatt.setup.repairs import Repairs

_ENTRY = re.compile(r"(?:household|plant|battery|tertiary)\.[^.]+(?=\.)")
_MOST_NAMED = 5
# Problems that a substitute value may cause, and the tariff keys that others depend on.
_OF_A_NAME = re.compile("is not a|names|has no members")
_OF_THE_CALENDAR = re.compile("scenario|interval|gap|same time|clock")
_TARIFF_FRAME = {"periods", "preset", "contracted_kw", "charges"}


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    variants: int = 0


def check(source: str | Path) -> Findings:
    """Return the problems and warnings of every variant of a scenario.

    Raise `InputError` only if the file cannot be read as TOML with variants.
    """
    document, cache = Document.read(source), InputCache()
    variants = [document.with_variant(name) for name in document.variants] or [document]
    errors: list[tuple[InputError, str | None]] = []
    warnings: list[str] = []
    sound = []
    for variant in variants:
        trial = _Trial(variant, cache)
        errors += [(error, variant.chosen) for error in trial.errors()]
        warnings += trial.warnings
        sound += [trial.scenario] if trial.scenario else []
    if document.variants and not errors:
        try:
            check_variants(sound)
        except InputError as error:
            errors += [(error, name) for name in document.variants]
    return Findings(
        _without_repeats(errors, document),
        list(dict.fromkeys(warnings)),
        len(document.variants),
    )


class _Trial:
    """The check of one variant, which is tried again after each problem."""

    def __init__(self, document: Document, cache: InputCache) -> None:
        self._document, self._cache = document, cache
        self.scenario: Scenario | None = None
        self.warnings: list[str] = []

    def errors(self) -> Iterator[InputError]:
        try:
            repairs = Repairs(self._document.resolve())
        except InputError as error:
            yield error
            return
        while mistakes := self._mistakes(repairs):
            yield from (m.error for m in mistakes if not _is_echo(m, repairs.made))
            # Go backwards, so that removing an entry moves none of the others to fix.
            faulty = dict.fromkeys(mistake.keys for mistake in reversed(mistakes))
            if not sum(map(repairs.set_aside, faulty)):
                return

    def _mistakes(self, repairs: Repairs) -> list[Mistake]:
        folder = self._document.folder
        try:
            for tables in [*Population(repairs.tables).samples()] or [repairs.tables]:
                if mistakes := find_mistakes(Scenario, tables, folder=folder):
                    return mistakes
            inputs = self._prepare(repairs)
        except InputError as error:
            if isinstance(error.file, str):  # the scenario's own name
                error = InputError(error.problem, error.remedy, None, error.place)
            keys = repairs.find(error, folder)
            if "duplicate name" in error.problem:
                return [Mistake(error, (*keys, "name"), None)]
            return [Mistake(error, keys, _cause(error, keys, repairs))]
        self.scenario = inputs.scenario
        # After a repair, only the warnings about files are sure to be still true.
        self.warnings = [
            warning
            for warning in before_running(inputs)
            if not repairs.made or warning.startswith(str(folder))
            if not _has_repair(repairs.made, "time")
        ]
        return []

    def _prepare(self, repairs: Repairs) -> Inputs:
        alone = replace(self._document, tables=repairs.tables, variants={}, chosen=None)
        return prepare(Scenario.from_document(alone), self._cache)


def _is_echo(mistake: Mistake, made: list[Keys]) -> bool:
    """Return whether a mistake may be only a side effect of an earlier repair."""
    keys, table = mistake.keys, mistake.table
    return table is not None and any(
        repair[:-1] == table or (keys != table and repair[: len(keys)] == keys)
        for repair in made
    )


def _cause(error: InputError, keys: Keys, repairs: Repairs) -> Keys | None:
    """Return the table of an earlier repair that may have caused `error`, if any."""
    misses_a_name = _OF_A_NAME.match(error.problem) and repairs.has_lost_a_name
    for repair in repairs.made:
        if (
            misses_a_name
            or (keys in (repair, repair[:-1]) and not error.file)
            or (_in_tariff(keys) and _TARIFF_FRAME & {*repair})
            or _is_misspelling(repair, of=keys)
            or (repair[0] == "time" and _OF_THE_CALENDAR.search(error.problem))
        ):
            return repair[:-1]
    return None


def _is_misspelling(repair: Keys, *, of: Keys) -> bool:
    *table, written = repair
    meant = [str(key) for key in of[len(table) : len(repair)] if key != written]
    return [*of[: len(table)]] == table and bool(
        get_close_matches(str(written), meant, cutoff=0.75)
    )


def _in_tariff(keys: Keys) -> bool:
    return any(str(key).endswith("tariff") for key in keys)


def _has_repair(made: list[Keys], table: str) -> bool:
    return any(keys[0] == table for keys in made)


def _without_repeats(
    errors: list[tuple[InputError, str | None]], document: Document
) -> list[str]:
    """Return one line for each problem, however many variants and entries have it."""
    alike = defaultdict(list)
    for error, variant in errors:
        key = _ENTRY.sub("", error.place, count=1)
        alike[error.file, key, error.problem, error.remedy].append((error, variant))
    lines = []
    for found in alike.values():
        line = str(replace(document, chosen=None).locate(found[0][0]))
        entries = [m[0] for error, _ in found if (m := _ENTRY.match(error.place))]
        if others := list(dict.fromkeys(entries))[1:]:
            line += f" The same in {_some(others)}."
        variants = list(dict.fromkeys(name for _, name in found if name))
        if len(variants) < len(document.variants):
            line += f" (Variant{'s' * (len(variants) > 1)} {_some(variants)}.)"
        lines.append(line)
    return lines


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
