"""A scenario's tables, with each faulty part set aside so that the rest is tried."""

import re
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

from commonwatt.config.errors import InputError
from commonwatt.config.overrides import Tables
from commonwatt.config.validation import Keys

# Harmless values for the keys that a scenario cannot do without.
_STAND_INS: dict[str | int, Any] = {
    "time": {"start": "2023-01-01", "zone": "UTC", "steps": 24},
    "site": {"climate": "lisbon"},
    "load": {"kwh": 0.0},
    "pv": {"kwh": 0.0},
    "buy": 0.0,
    "sell": 0.0,
}


class Repairs:
    """A copy of a scenario's tables, and the keys that were replaced or removed."""

    def __init__(self, tables: Tables) -> None:
        # Copied entry by entry, since the households share their defaults' tables.
        self.tables = {
            key: [*map(deepcopy, value)] if isinstance(value, list) else deepcopy(value)
            for key, value in tables.items()
        }
        self.made: list[Keys] = []
        self._names = _names(tables)

    @property
    def has_lost_a_name(self) -> bool:
        """Whether an entry was removed or renamed, which others may refer to."""
        owners = (keys for keys in self.made if keys[0] in ("household", "tertiary"))
        is_removed = any(len(keys) <= 2 for keys in owners)
        return is_removed or not self._names <= _names(self.tables)

    def set_aside(self, keys: Keys) -> bool:
        """Replace or remove the value at `keys`, or else a table that holds it.

        Return whether anything was changed.
        """
        for depth in range(len(keys), 0, -1):
            if self._replace(keys[:depth]) or self._remove(keys[:depth]):
                self.made.append(keys[:depth])
                return True
        return False

    def find(self, error: InputError, folder: Path) -> Keys:
        """Return the keys that an error is about, from its place or its file."""
        nodes = list(_nodes(self.tables, (), ""))
        if isinstance(error.file, Path):
            # Of the tables that name the file, first those whose column is quoted.
            return min(
                (
                    (f'"{table.get("column")}"' not in error.problem, count, keys)
                    for count, (keys, _, table) in enumerate(nodes)
                    if any(_is_in(error.file, folder / name) for name in _files(table))
                ),
                default=(False, 0, ()),
            )[2]
        # A member that was drawn, such as flat-3, stands under its entry's name.
        found, rest = max(
            (
                (keys, within[2] or "")
                for keys, place, _ in reversed(nodes)
                if error.place.startswith(place)
                and (within := _WITHIN.fullmatch(error.place.removeprefix(place)))
            ),
            key=lambda match: len(match[0]),
            default=((), error.place),
        )
        return (*found, *filter(None, rest.split(".")))

    def _replace(self, keys: Keys) -> bool:
        *around, key = keys
        is_name = key == "name" and len(keys) in (1, 3)
        if keys in self.made or not (is_name or key in _STAND_INS):
            return False
        table: Any = self.tables
        with suppress(LookupError, TypeError):
            for step in around:
                if step == "tariff":
                    table[step] = table.get(step) or {}
                table = table[step]
            name = f"number {len(self.made)}"
            table[key] = name if is_name else deepcopy(_STAND_INS[key])
            return True
        return False

    def _remove(self, keys: Keys) -> bool:
        table: Any = self.tables
        with suppress(LookupError, TypeError):
            for step in keys[:-1]:
                table = table[step]
            if isinstance(table, list) and len(keys) > 2:
                return False  # a list that lacks one of its values means something else
            del table[keys[-1]]
            if isinstance(keys[-1], int):
                self._close_up(keys[0], keys[-1])
            return True
        return False

    def _close_up(self, kind: str | int, removed: int) -> None:
        """Renumber the recorded repairs after an entry was removed from a list."""
        for count, keys in enumerate(self.made):
            if keys[0] == kind and len(keys) > 2 and isinstance(at := keys[1], int):
                moved = -1 if at == removed else at - (at > removed)
                self.made[count] = (kind, moved, *keys[2:])


_WITHIN = re.compile(r"(-\d+)?(?:\.(.*))?")


def _nodes(value: Any, keys: Keys, place: str) -> Iterator[tuple[Keys, str, Any]]:
    """Yield each value inside `value`, with its keys and its place in messages."""
    parts: list[tuple[str | int, str, Any]] = []
    if isinstance(value, dict):
        parts = [(key, f"{place}.{key}", part) for key, part in value.items()]
    elif isinstance(value, list):
        parts = [
            (
                at,
                f"{place}.{part['name']}" if "name" in part else f"{place}[{at + 1}]",
                part,
            )
            for at, part in enumerate(value)
            if isinstance(part, dict)
        ]
    for key, inner_place, part in parts:
        yield (*keys, key), inner_place.removeprefix("."), part
        yield from _nodes(part, (*keys, key), inner_place)


def _files(table: Any) -> Iterator[str]:
    for key, value in table.items() if isinstance(table, dict) else ():
        if key.endswith("file") or key == "weather":
            names = value if isinstance(value, list) else [value]
            yield from (name for name in names if isinstance(name, str))


def _names(tables: Tables) -> set[str]:
    return {
        place
        for keys, place, _ in _nodes(tables, (), "")
        if len(keys) == 2 and isinstance(keys[1], int)
    }


def _is_in(file: Path, named: Path) -> bool:
    # A list of files is called by its first, "and 2 more".
    file = Path(re.sub(r" and \d+ more$", "", str(file)))
    return named in (file, file.parent)
