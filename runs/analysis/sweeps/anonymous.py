"""A sweep as its report shows it, with numbers for the values that identify someone."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.analysis.sweeps.stored import Sweep
from commonwatt.runs.analysis.sweeps.tables import as_text
from commonwatt.runs.file_keys import texts
from commonwatt.runs.views.report.privacy import FileNames

_PERSONAL = re.compile(r"\b(tags|cups|cau|column|export_column|sheet)\b")


@dataclass(frozen=True, repr=False)
class _AnonymousSweep(Sweep):
    labels: dict[str, dict[str, str]]  # by key, and by a value's text
    files: FileNames

    def _read(self, name: str) -> pd.DataFrame:
        table = super()._read(name)
        for key in self.labels.keys() & set(table):
            table[key] = table[key].map(as_text).map(self.labels[key])
        if "error" in table:
            hidden = self.files.cause_without
            table["error"] = table["error"].map(hidden, na_action="ignore")
        return table


def anonymous(sweep: Sweep, scenario: Scenario) -> Sweep:
    """Return the sweep with "option 1" and so on for files, tags and supply points."""
    definition = sweep.summary["definition"]
    varied = definition["grid"] | definition["sample"]
    labels = {
        key: {as_text(value): f"option {n}" for n, value in enumerate(values, 1)}
        for key, values in varied.items()
        if isinstance(values, list) and _is_personal(key, values)
    }
    files = FileNames(scenario, varied)

    def labelled(part: dict[str, Any]) -> dict[str, Any]:
        return {k: [*labels[k].values()] if k in labels else v for k, v in part.items()}

    def warning(text: str) -> str:
        """A note on some of the runs starts with the first one's values."""
        for key, own in labels.items():
            for value, label in zip(varied[key], own.values(), strict=False):
                text = text.replace(f"{key} = {value}", f"{key} = {label}")
        return files.left_out_of(text)

    summary = sweep.summary | {
        "definition": definition
        | {part: labelled(definition[part]) for part in ("grid", "sample")},
        "warnings": list(dict.fromkeys(map(warning, sweep.summary["warnings"]))),
    }
    return _AnonymousSweep(sweep.folder, summary, labels, files)


def _is_personal(key: str, values: list[Any]) -> bool:
    names_files = any(is_file for is_file, _ in texts({key: values}))
    return names_files or bool(_PERSONAL.search(f"{key} {as_text(values)}"))
