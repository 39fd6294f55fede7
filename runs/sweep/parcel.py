"""All that runs of a scenario need, for a process that shares no disk with this one."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from commonwatt.config.document import Document
from commonwatt.config.errors import InputError
from commonwatt.config.overrides import Tables, nest
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.config.validation import plain
from commonwatt.environment.series.containers import files_in
from commonwatt.runs.scenario_file import holds_files
from commonwatt.runs.sweep.plugin_copies import PluginCopies

# Keys as for --set, and "variant", which picks one.
Changes = Mapping[str, Any]

MOST_BYTES = 1_000_000_000


@dataclass(frozen=True)
class Parcel:
    """A snapshot: editing a file while its runs go on changes none of them.

    It holds no `Path`, since a worker may run another operating system.
    """

    document: dict[str, Any]  # its fields, but for the folder
    originals: dict[str, str]  # where each name of a file or folder led
    places: dict[str, str]  # where its copy goes
    contents: dict[str, bytes]  # by place
    plugins: PluginCopies
    sha256: dict[str, str]  # by what messages call each part
    members: bool

    @classmethod
    def pack(
        cls, scenario: Scenario, changes: Iterable[Changes], *, members: bool = True
    ) -> Self:
        """`changes` must between them name every file and plug-in that a run will."""
        document = document_of(scenario)
        layers = list(_layers(document, changes))
        texts = {text for _, text in _texts(layers)}
        names = sorted({text for is_file, text in _texts(layers) if is_file})
        paths = {name: document.folder / name for name in names}
        places = {name: f"{n}/{paths[name].name}" for n, name in enumerate(names)}
        stated = [document.tables, document.variants, document.chosen, document.changes]
        sha256 = {"the scenario": _sha256(json.dumps(stated, default=str).encode())}
        contents, room = {}, MOST_BYTES
        for name, path in paths.items():
            for file in files_in([path]) if path.exists() else []:
                within = "" if file == path else f"/{file.name}"
                content = contents[places[name] + within] = _read(file, room)
                sha256[f'the file "{name}{within}"'] = _sha256(content)
                room -= len(content)
        plugins = PluginCopies.of(texts)
        fields = {k: value for k, value in vars(document).items() if k != "folder"}
        originals = {name: str(path) for name, path in paths.items()}
        return cls(
            fields,
            originals,
            places,
            contents,
            plugins,
            sha256 | plugins.sha256,
            members,
        )

    def unpack(self, folder: Path) -> None:
        for place, content in self.contents.items():
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            (folder / place).write_bytes(content)

    def scenario(self, changes: Changes, folder: Path) -> Scenario:
        """The changed scenario, reading the copies that were unpacked in `folder`."""
        fields = vars(changed(Document(**self.document, folder=folder), changes))
        moved = {
            key: _renamed(fields[key], self.places) for key in ("tables", "changes")
        }
        moved["variants"] = {
            variant: _renamed(layers, self.places)
            for variant, layers in fields["variants"].items()
        }
        return Scenario._from_document(Document(**fields | moved))

    def as_at_home(self, message: str, folder: Path) -> str:
        """With the user's own paths in place of the copies'."""
        for name, place in self.places.items():
            message = message.replace(str(folder / place), self.originals[name])
            message = message.replace(f'"{place}"', f'"{name}"')
        return message


def changed(document: Document, changes: Changes) -> Document:
    keys = dict(changes)
    if "variant" in keys:
        document = document.with_variant(str(keys.pop("variant")))
    return document.with_changes(keys)


def _layers(document: Document, changes: Iterable[Changes]) -> Iterator[Tables]:
    yield document.tables
    yield from document.variants.get(document.chosen or "", ())
    yield from document.changes
    for one in changes:
        yield from document.variants.get(str(one.get("variant")), ())
        yield from (nest(key, plain(value)) for key, value in one.items())


def _texts(value: Any, is_file: bool = False) -> Iterator[tuple[bool, str]]:
    """Every text among the values, and whether it names a file."""
    if isinstance(value, str):
        yield is_file, value
    elif isinstance(value, dict):
        for key, part in value.items():
            yield from _texts(part, holds_files(key, is_file))
    elif isinstance(value, list | tuple):
        for part in value:
            yield from _texts(part, is_file)


def _renamed(value: Any, places: dict[str, str], is_file: bool = False) -> Any:
    if isinstance(value, dict):
        return {
            key: _renamed(part, places, holds_files(key, is_file))
            for key, part in value.items()
        }
    if isinstance(value, list | tuple):
        return type(value)(_renamed(part, places, is_file) for part in value)
    return places.get(value, value) if is_file and isinstance(value, str) else value


def _read(path: Path, room: int) -> bytes:
    try:
        if not path.is_file():
            raise InputError("is not an ordinary file", "Save it as one.", path)
        if path.stat().st_size > room:
            raise InputError(
                f"takes the files of the sweep past {MOST_BYTES // 10**6:,} MB",
                "Every worker gets a copy: use fewer files, or Parquet.",
                path,
            )
        return path.read_bytes()
    except OSError as error:
        remedy = "Check its permissions."
        raise InputError(f"cannot be read ({error.strerror})", remedy, path) from None


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
