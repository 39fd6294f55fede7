"""The record of what a results folder came from, and of the files written to it."""

import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pydantic import TypeAdapter

from commonwatt.config.document import MAPPING
from commonwatt.config.paths import leading_from
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.config.shipped import studies

MANIFEST = ".commonwatt"
_FILE_MANAGER_FILES = {".DS_Store", "Thumbs.db", "desktop.ini"}


@dataclass(frozen=True)
class Origin:
    """The scenario and the kind of results that are about to be saved.

    `kind` is "results" for a run, "sweep", or the name of a planner's answer, such as
    "sizes". `variants` names those of the scenario's variants that have results in it.
    """

    scenario: Scenario
    kind: str
    variants: tuple[str, ...] = ()

    @classmethod
    def of(cls, scenario: Scenario, kind: str) -> Self:
        """Return the origin of results for just the variant that `scenario` is."""
        return cls(scenario, kind, (scenario.variant,) if scenario.variant else ())

    @property
    def has_every_variant(self) -> bool:
        return bool(self.variants) and set(self.variants) == set(self.scenario.variants)

    def scenario_id(self, folder: Path) -> str:
        """Return an identifier of the scenario's file, based on its path from `folder`.

        It stays the same when the file is edited, or moved together with the folder. It
        is a hash, so that the results do not reveal the names of other folders.
        """
        document = document_of(self.scenario)
        if document.label == MAPPING:  # it has no file, so only its content names it
            return document.sha256
        study = studies().get(document.label)
        if study and study.parent == document.folder:
            return _study_id(document.label)
        file = document.folder / Path(document.label).name
        return hashlib.sha256(os.fsencode(leading_from(folder, file))).hexdigest()

    def is_scenario_of(self, held: "Manifest", folder: Path) -> bool:
        """Return whether the results in `folder` are this scenario's.

        A file with a shipped study's name counts as that study's edited copy.
        """
        study = _study_id(Path(document_of(self.scenario).label).stem)
        return held.scenario_id in (self.scenario_id(folder), study)


def _study_id(name: str) -> str:
    return f"the study {name}"


@dataclass(frozen=True)
class Manifest:
    """The record, kept in a results folder, of its origin and its files.

    `sha256` has each file's checksum by its name, and None for each subfolder.
    """

    scenario_id: str
    kind: str
    variants: list[str]
    sha256: dict[str, str | None]
    format: int = 1

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        """Return the folder's manifest, or None if it has none with checksums."""
        try:
            return TypeAdapter(cls).validate_json((folder / MANIFEST).read_bytes())
        except (FileNotFoundError, ValueError):
            return None

    @classmethod
    def of(cls, filled: Path, origin: Origin, folder: Path) -> Self:
        """Describe the files in `filled`, which is about to become `folder`."""
        sha256 = {name: checksum(filled / name) for name in sorted(contents(filled))}
        return cls(origin.scenario_id(folder), origin.kind, [*origin.variants], sha256)

    def write(self, folder: Path) -> None:
        (folder / MANIFEST).write_text(json.dumps(vars(self), indent=1) + "\n", "utf-8")


def contents(folder: Path) -> Iterator[str]:
    """Yield the names of all files and subfolders but the manifest, at any depth."""
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if name != MANIFEST and path.name not in _FILE_MANAGER_FILES:
            yield name


def checksum(path: Path) -> str | None:
    """Return a file's SHA-256, or None for anything but a file."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
