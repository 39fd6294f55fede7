"""Finding and changing the names of files among a scenario's values."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel

from commonwatt.config.schema.base import FileName
from commonwatt.config.schema.scenario import Scenario


def texts(value: Any, is_file: bool = False) -> Iterator[tuple[bool, str]]:
    """Yield every text among the values, with whether it names a file."""
    if isinstance(value, str):
        yield is_file, value
    elif isinstance(value, dict):
        for key, part in value.items():
            yield from texts(part, holds_files(key, is_file))
    elif isinstance(value, list | tuple):
        for part in value:
            yield from texts(part, is_file)


def words(value: Any) -> Iterator[str]:
    """Yield every key and text among the values, any of which may name a plug-in."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from (word for pair in value.items() for word in words(pair))
    elif isinstance(value, list | tuple) and not (
        value and isinstance(value[0], float)
    ):
        yield from (word for part in value for word in words(part))


def renamed(value: Any, rename: Callable[[str], str], is_file: bool = False) -> Any:
    """Return a copy of the values, with `rename` applied to each file's name."""
    if isinstance(value, dict):
        return {
            key: part
            if key == "options"  # These are a plug-in's own, whatever they are called.
            else renamed(part, rename, holds_files(key, is_file))
            for key, part in value.items()
        }
    if isinstance(value, list | tuple):
        return type(value)(renamed(part, rename, is_file) for part in value)
    return rename(value) if is_file and isinstance(value, str) else value


def holds_files(key: str, under_file_key: bool = False) -> bool:
    """Return whether a key's values name files. The key may be dotted, as for --set."""
    for part in str(key).split("."):
        # Members may draw their file from a choice.
        under_file_key = part in _file_keys() or (under_file_key and part == "choice")
    return under_file_key


@cache
def _file_keys() -> frozenset[str]:
    """Return the keys that name files. They are read from the schema, not listed."""
    check, keys, seen = get_args(FileName)[1], set(), set()

    def visit(kind: Any, key: str) -> None:
        if kind is check:
            keys.add(key)
        elif isinstance(kind, type) and issubclass(kind, BaseModel):
            if kind not in seen:
                seen.add(kind)
                for name, field in kind.model_fields.items():
                    for part in (field.annotation, *field.metadata):
                        visit(part, name)
        else:
            for part in get_args(kind):
                visit(part, key)

    visit(Scenario, "")
    return frozenset(keys)
