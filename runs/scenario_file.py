"""A scenario as a file of its own, with its variant, defaults and changes applied."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomlkit

from commonwatt.config.paths import leading_from
from commonwatt.config.plugins import registered
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.config.toml_text import comment
from commonwatt.runs.file_keys import holds_files, words


def scenario_file_text(scenario: Scenario, notes: Iterable[str], folder: Path) -> str:
    """Return the file's text. Its paths lead from `folder`, where it will be."""
    document, notes = document_of(scenario), list(notes)

    def written(value: Any, key: str = "", is_file: bool = False) -> Any:
        if key == "options":  # a plug-in's own, whatever they are called
            return value
        if isinstance(value, list):
            return [written(part, key, is_file) for part in value]
        if isinstance(value, dict):
            # None marks a removed table. Only a removed charge must stay in the file.
            return {
                name: {}
                if part is None
                else written(part, name, holds_files(name, is_file))
                for name, part in value.items()
                if part is not None or key == "charges"
            }
        if is_file and isinstance(value, str):
            return leading_from(folder, document.folder / value)
        return value

    tables = written(document.resolve())
    if scenario.variant:
        notes.append(f"It began as the variant {scenario.variant}.")
        # Charts may name variants and axes, which this file no longer has.
        if tables.pop("chart", None):
            notes.append("The study's own charts are left out.")
    named = set(words(document.stated()))
    if any(plugin.name in named for plugin in registered()):
        notes.append("It uses a plug-in: load that too, as with --plugin FILE.py.")
    head = "".join(f"{line}\n" for note in notes for line in comment(note))
    return f"{head}\n{tomlkit.dumps(tables)}"
