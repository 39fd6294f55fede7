"""A scenario as a file of its own, which gives the same numbers from any folder."""

import re
from pathlib import Path
from typing import Any

import tomli_w

from commonwatt.config.plugins import RULES, STRATEGIES
from commonwatt.config.schema.scenario import Scenario, document_of, roster_of

_PATH_KEYS = ("file", "export_file", "weather", "pandapower")


def file_name(scenario: Scenario) -> str:
    words = re.findall(r"\w+", f"{scenario.name} {scenario.variant or ''}".lower())
    return "-".join([*words[:6], "changed"])[-80:] + ".toml"


def scenario_text(scenario: Scenario) -> str:
    """With its variant, defaults and changes applied, and its paths in full."""
    document = document_of(scenario)
    tables = _written(document.resolve(), document.folder)
    notes = ["Saved from Commonwatt's browser view."]
    if scenario.variant:
        notes.append(f"It began as the variant {scenario.variant}.")
        # Charts may name variants and axes, which this file no longer has.
        if tables.pop("chart", None):
            notes.append("The study's own charts are left out.")
    notes.append("Costs given as fixed sums do not follow sizes: check them.")
    used = {member.strategy.name for member in roster_of(scenario).members}
    if scenario.sharing.rule in RULES.plugins or used & STRATEGIES.plugins.keys():
        notes.append("It uses a plug-in: load that too, as with --plugin FILE.py.")
    return "".join(f"# {note}\n" for note in notes) + "\n" + tomli_w.dumps(tables)


def _written(value: Any, folder: Path, key: str = "") -> Any:
    if key == "options":  # a plug-in's own, whatever they are called
        return value
    if isinstance(value, list):
        return [_written(part, folder, key) for part in value]
    if isinstance(value, dict):
        # None is what an empty table left behind; only of a charge does it still tell.
        return {
            name: {}
            if part is None
            else _written(part, folder, key if name == "choice" else name)
            for name, part in value.items()
            if part is not None or key == "charges"
        }
    is_path = isinstance(value, str) and key in _PATH_KEYS
    return (folder / value).as_posix() if is_path else value
