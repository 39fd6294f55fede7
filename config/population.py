"""Entries with distributions, drawn into one entry for each member."""

import hashlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from commonwatt.config.errors import InputError
from commonwatt.config.overrides import Tables
from commonwatt.config.schema.distribution import Distribution, is_distribution
from commonwatt.config.validation import validate

_KINDS = ("household", "plant", "tertiary")
_LISTS_OF_TABLES = (".pv", ".vehicle")

Pick = Callable[[Distribution, str], Any]


def key_of(seed: int, owner: str, purpose: str) -> int:
    """Return 64 random bits that depend only on the seed, the owner and the purpose."""
    digest = hashlib.sha256(f"{seed}\0{owner}\0{purpose}".encode()).digest()
    return int.from_bytes(digest[:8])


class Population:
    """A scenario's entries, whose distributions are drawn for each member."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._most_choices = 0
        # Each entry, with the tables that are distributions validated.
        self._entries = {
            kind: [self._parse_entry(entry, kind) for entry in tables[kind]]
            for kind in _KINDS
            if isinstance(tables.get(kind), list)
        }

    def samples(self) -> Iterator[Tables]:
        """Yield the scenario with each choice made in turn, or nothing if none is
        drawn.

        A mistake in a rare choice is then found whatever the seed.
        """
        for turn in range(self._most_choices):
            pick = partial(_in_turn, turn)
            yield self._tables | {
                kind: [_drawn(entry, pick, "") for entry in entries]
                for kind, entries in self._entries.items()
            }

    def drawn(self) -> Tables:
        """Return the tables with each member's values drawn. Validate `samples`
        first.
        """
        if not self._most_choices:
            return self._tables
        return self._tables | {
            kind: [
                member
                for written, entry in zip(self._tables[kind], entries, strict=True)
                for member in ([written] if written == entry else self._members(entry))
            ]
            for kind, entries in self._entries.items()
        }

    def explain(self, error: InputError) -> InputError:
        """Return the error blamed on a draw, as the samples have passed validation."""
        if not self._most_choices:
            return error
        remedy = "The member drew this: narrow its distribution, as with min and max."
        return InputError(error.problem, remedy, error.file, error.place)

    def _members(self, entry: Tables) -> Iterator[Tables]:
        shared = {key: value for key, value in entry.items() if key != "count"}
        name, count = entry["name"], entry.get("count")
        for number in range(1, (count or 1) + 1):
            own = (
                {"name": f"{name}-{number}", "group": name} if count else {"name": name}
            )
            pick = partial(_at_random, self._tables.get("seed") or 0, own["name"])
            yield own | _drawn(shared, pick, "") | {"name": own["name"]}

    def _parse_entry(self, entry: Any, kind: str) -> Any:
        if not isinstance(entry, dict):
            return entry
        fixed = ("name", "count")
        place = f"{kind}.{entry.get('name', '')}"
        return {
            key: value if key in fixed else self._parse(value, f"{place}.{key}")
            for key, value in entry.items()
        }

    def _parse(self, value: Any, place: str) -> Any:
        if isinstance(value, list) and place.endswith(_LISTS_OF_TABLES):
            return [
                self._parse(array, f"{place}[{n}]") for n, array in enumerate(value, 1)
            ]
        if not isinstance(value, dict):
            return value
        if not is_distribution(value):
            return {key: self._parse(v, f"{place}.{key}") for key, v in value.items()}
        try:
            distribution = validate(Distribution, value)
        except InputError as error:
            raise error.at(None, place) from None
        choice = [self._parse(option, place) for option in distribution.choice or []]
        self._most_choices = max(self._most_choices, len(choice), 1)
        return distribution.model_copy(update={"choice": choice or None})


def _drawn(value: Any, pick: Pick, path: str) -> Any:
    if isinstance(value, Distribution):
        picked = pick(value, path)
        # An empty table is the choice of having none. A nested distribution gets its
        # own random number.
        return None if picked == {} else _drawn(picked, pick, f"{path}/")
    if isinstance(value, list) and path.endswith(_LISTS_OF_TABLES):
        return [_drawn(array, pick, f"{path}[{n}]") for n, array in enumerate(value)]
    if isinstance(value, dict):
        return {key: _drawn(part, pick, f"{path}.{key}") for key, part in value.items()}
    return value


def _at_random(seed: int, member: str, distribution: Distribution, path: str) -> Any:
    return distribution.quantile((key_of(seed, member, path) >> 11) / 2**53)


def _in_turn(turn: int, distribution: Distribution, path: str) -> Any:
    choice = distribution.choice
    return choice[turn % len(choice)] if choice else distribution.quantile(0.5)
