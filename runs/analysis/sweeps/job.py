"""All that runs of a scenario need, for a process that shares no disk with this one."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from commonwatt.config.document import Document
from commonwatt.config.errors import InputError
from commonwatt.config.overrides import Tables, nest
from commonwatt.config.paths import shown_name
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.config.validation import plain
from commonwatt.environment.readers.containers import files_in
from commonwatt.runs.execution.plugin_copies import PluginCopies, copy_of_class
from commonwatt.runs.file_keys import renamed, texts, words

# Keys as for --set, and "variant", which picks one.
Changes = Mapping[str, Any]

MOST_BYTES = 1_000_000_000


@dataclass(frozen=True)
class Job:
    """A snapshot of a scenario and its files, which later edits do not change.

    It holds no `Path`, since a worker may run another operating system.
    """

    document: dict[str, Any]  # its fields, but for the folder
    shown: dict[str, str]  # what results call each file or folder, by its stated name
    places: dict[str, str]  # where its copy goes
    contents: dict[str, bytes]  # by place
    plugins: PluginCopies
    sha256: dict[str, str]  # by what messages call each part
    members: bool
    model: bytes | None = None  # a user's subclass of `Community`, with its code

    @classmethod
    def pack(
        cls,
        scenario: Scenario,
        changes: Iterable[Changes],
        *,
        members: bool = True,
        model: type | None = None,
    ) -> Self:
        """Copy the scenario, and the files and plug-ins that its runs need.

        Together, `changes` must name every file and plug-in that any run will use.
        """
        document = document_of(scenario)
        layers = list(_layers(document, changes))
        names = sorted({text for is_file, text in texts(layers) if is_file})
        paths = {name: document.folder / name for name in names}
        places = {name: f"{n}/{paths[name].name}" for n, name in enumerate(names)}
        shown = {name: shown_name(name, document.folder) for name in names}
        stated = [document.tables, document.variants, document.chosen, document.changes]
        sha256 = {"the scenario": _sha256(json.dumps(stated, default=str).encode())}
        contents, room = {}, MOST_BYTES
        for name, path in paths.items():
            for file in files_in([path]) if path.exists() else []:
                within = "" if file == path else f"/{file.name}"
                content = contents[places[name] + within] = _read(file, room)
                part = f'the file "{shown[name]}{within}"'
                # Two files outside the scenario's folder may go by one name.
                sha256[part] = sha256.get(part, "") + _sha256(content)
                room -= len(content)
        plugins = PluginCopies.of(set(words(layers)))
        fields = {k: value for k, value in vars(document).items() if k != "folder"}
        fields["label"] = shown_name(document.label, document.folder)
        pickled = None
        if model:
            pickled, sha256[f"the model {model.__name__}"] = copy_of_class(model)
        return cls(
            fields,
            shown,
            places,
            contents,
            plugins,
            sha256 | plugins.sha256,
            members,
            pickled,
        )

    def unpack(self, folder: Path) -> None:
        for place, content in self.contents.items():
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            (folder / place).write_bytes(content)

    def scenario(self, changes: Changes, folder: Path) -> Scenario:
        """Return the changed scenario, which reads the copies unpacked in `folder`."""
        fields = vars(changed(Document(**self.document, folder=folder), changes))

        def copy_of(name: str) -> str:
            return self.places.get(name, name)

        moved = {key: renamed(fields[key], copy_of) for key in ("tables", "changes")}
        moved["variants"] = {
            variant: renamed(layers, copy_of)
            for variant, layers in fields["variants"].items()
        }
        return Scenario.from_document(Document(**fields | moved))

    def as_at_home(self, message: str, folder: Path) -> str:
        """Return `message` with the scenario's names for files, and not the copies'."""
        message = message.replace(f"{folder}{os.sep}", "")
        shown = {place: self.shown[name] for name, place in self.places.items()}
        for place, name in list(shown.items()):
            shown[str(Path(place))] = name
        found = sorted(filter(message.__contains__, shown), key=len, reverse=True)
        if not found:
            return message
        pattern = rf"(?<![\w./])({'|'.join(map(re.escape, found))})"
        return re.sub(pattern, lambda place: shown[place[0]], message)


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
