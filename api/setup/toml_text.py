"""Scenario text with comments, which no TOML writer in the standard library gives."""

import json
import textwrap
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

PLACEHOLDER = "PLACEHOLDER"
_COMMENT_COLUMN = 38


@dataclass
class TomlSection:
    """A table or an entry. A key's remark stands beside it, and notes on top."""

    head: str
    keys: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    remarks: dict[str, str] = field(default_factory=dict)

    def add(self, key: str, value: Any, remark: str = "") -> None:
        self.keys[key], self.remarks[key] = value, remark

    def text(self) -> str:
        lines = [*(line for note in self.notes for line in comment(note)), self.head]
        for key, value in self.keys.items():
            line = f"{key} = {toml(value)}"
            if remark := self.remarks.get(key):
                line = f"{line:<{_COMMENT_COLUMN}}  # {printable(remark)}"
            lines.append(line)
        return "\n".join(filter(None, lines))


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
    """A file's own text must not end a comment, nor steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{k} = {toml(v)}" for k, v in value.items() if v is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, float):
        return f"{value:.10g}"
    # JSON's strings, whole numbers and truth values are TOML's too, but for DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
