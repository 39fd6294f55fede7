"""The parts of a scenario file that Commonwatt writes, with their comments."""

import textwrap
from dataclasses import dataclass, field
from typing import Any

import tomlkit
from tomlkit.items import Item

PLACEHOLDER = "PLACEHOLDER"
_COMMENT_COLUMN = 38


@dataclass
class TomlSection:
    """A table of a scenario file, with notes above it and remarks beside its keys."""

    head: str
    keys: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    remarks: dict[str, str] = field(default_factory=dict)

    def add(self, key: str, value: Any, remark: str = "") -> None:
        self.keys[key], self.remarks[key] = value, remark

    def text(self) -> str:
        table = tomlkit.document()
        for key, value in self.keys.items():
            table[key] = item = _inline(value)
            if remark := self.remarks.get(key):
                width = len(f"{key} = {item.as_string()}")
                item.comment(printable(remark))
                item.trivia.comment_ws = " " * (2 + max(_COMMENT_COLUMN - width, 0))
        notes = (line for note in self.notes for line in comment(note))
        return "\n".join(filter(None, [*notes, self.head, table.as_string().rstrip()]))


def comment(text: str) -> list[str]:
    return textwrap.wrap(
        printable(text),
        88,
        initial_indent="# ",
        subsequent_indent="#   ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def printable(text: str) -> str:
    """Replace control characters, which could end a comment or affect the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def toml(value: Any) -> str:
    """Return `value` as it is written in TOML, on one line."""
    return _inline(value).as_string()


def _inline(value: Any) -> Item:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({k: _inline(v) for k, v in value.items() if v is not None})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    if isinstance(value, float):
        # So that a file says 3500 and 3.3, not 3500.0 and 3.3000000000000003.
        value = float(f"{value:.10g}")
        return tomlkit.item(int(value) if value.is_integer() else value)
    return tomlkit.item(value)
