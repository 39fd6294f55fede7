"""A scenario as a file of its own, with its variant, defaults and changes applied."""

import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, get_args

import tomli_w
from pydantic import BaseModel

from commonwatt.config.plugins import RULES, STRATEGIES
from commonwatt.config.schema.base import FileName
from commonwatt.config.schema.scenario import Scenario, document_of, roster_of
from commonwatt.runs.setup.toml_text import comment


def scenario_file_text(
    scenario: Scenario, notes: Iterable[str], folder: Path | None = None
) -> str:
    """Paths lead from `folder`, where the file will be. Without one they are whole."""
    document, notes = document_of(scenario), list(notes)

    def written(value: Any, key: str = "", is_file: bool = False) -> Any:
        if key == "options":  # a plug-in's own, whatever they are called
            return value
        if isinstance(value, list):
            return [written(part, key, is_file) for part in value]
        if isinstance(value, dict):
            # None is what an empty table left; only of a charge does it still tell.
            return {
                name: {}
                if part is None
                else written(part, name, holds_files(name, is_file))
                for name, part in value.items()
                if part is not None or key == "charges"
            }
        if is_file and isinstance(value, str):
            return _path(value, document.folder, folder)
        return value

    tables = written(document.resolve())
    if scenario.variant:
        notes.append(f"It began as the variant {scenario.variant}.")
        # Charts may name variants and axes, which this file no longer has.
        if tables.pop("chart", None):
            notes.append("The study's own charts are left out.")
    used = {member.strategy.name for member in roster_of(scenario).members}
    if scenario.sharing.rule in RULES.plugins or used & STRATEGIES.plugins.keys():
        notes.append("It uses a plug-in: load that too, as with --plugin FILE.py.")
    head = "".join(f"{line}\n" for note in notes for line in comment(note))
    return f"{head}\n{tomli_w.dumps(tables)}"


def holds_files(key: str, under_file_key: bool) -> bool:
    # Members may draw their file from a choice.
    return key in _file_keys() or (under_file_key and key == "choice")


def _path(name: str, old_folder: Path, new_folder: Path | None) -> str:
    path = old_folder / name
    if new_folder is None or Path(name).is_absolute():
        return path.as_posix()
    try:
        # ".." leads out of the real folder, not out of a link to it.
        real = path.parent.resolve() / path.name
        return Path(os.path.relpath(real, new_folder.resolve())).as_posix()
    except ValueError:  # another drive, on Windows
        return path.as_posix()


@cache
def _file_keys() -> frozenset[str]:
    """Taken from the schema, so that a key added to it cannot be forgotten here."""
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
