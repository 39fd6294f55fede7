"""Safe writing of a results folder, which is either complete or absent.

Only unchanged files that came from the same scenario are replaced.
"""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from commonwatt.config.errors import InputError
from commonwatt.runs.results.manifest import (
    MANIFEST,
    Manifest,
    Origin,
    checksum,
    contents,
)
from commonwatt.runs.results.staging import clear_leftovers, put_in_place, staging

_ELSEWHERE = "Choose another folder with --out."
_MOVE_FILE = "Move that file away, or choose another folder with --out."
_REMOVE = "Choose another folder with --out, or remove this one."
_CLOSE = "Close it, or choose another folder with --out."
_IN_USE = "could not be replaced, as another program may be using it"
# Excel and LibreOffice keep such a file beside a document while it is open.
_OWNER_FILE = re.compile(r"~\$(.+)|\.~lock\.(.+)#")
_MOST_NAMED = 5


def check_replaceable(folder: Path, origin: Origin) -> None:
    """Refuse `folder` if results cannot be saved there, or if that would lose work."""
    try:
        target = folder.resolve()
        clear_leftovers(target.parent)
        _check_writable(target)
        if target.exists():
            _check_contents(target, origin)
    except InputError as error:
        raise error.at(folder) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be used ({error})", _ELSEWHERE, folder) from None


@contextmanager
def replacing(folder: Path, origin: Origin) -> Iterator[Path]:
    """Yield a folder to fill, which takes the place of `folder` if nothing fails."""
    check_replaceable(folder, origin)
    target = folder.resolve()
    try:
        with staging(target) as new:
            yield new
            Manifest.of(new, origin, target).write(new)
            _replace_or_set_beside(folder, origin, new)
    except OSError as error:
        problem = f"could not be written ({error.strerror or error})"
        raise InputError(problem, _ELSEWHERE, folder) from None


def _replace_or_set_beside(folder: Path, origin: Origin, new: Path) -> None:
    """Put the `new` results in place. If that fails, keep them under another name.

    A file may have been saved or opened during the run, and the run may have been long.
    """
    target = folder.resolve()
    try:
        check_replaceable(folder, origin)
        put_in_place(new, target)
    except (InputError, PermissionError) as error:
        problem = error.problem if isinstance(error, InputError) else _IN_USE
        names = (target.with_name(f"{target.name}-{n}") for n in count(2))
        beside = next(path for path in names if not path.exists())
        new.rename(beside)
        remedy = f'The new results are in "{beside.name}", beside it.'
        raise InputError(problem, remedy, folder) from None


def _check_writable(target: Path) -> None:
    if target in (Path.cwd(), *Path.cwd().parents):
        raise InputError("holds the working directory", _ELSEWHERE)
    nearest = next(path for path in (target, *target.parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"cannot be a folder: {nearest} is a file", _ELSEWHERE)
    needed = [target.parent, target] if nearest == target else [nearest]
    if not all(os.access(path, os.W_OK) for path in needed):
        raise InputError("cannot be written (no permission)", _ELSEWHERE)


def _check_contents(folder: Path, origin: Origin) -> None:
    names = sorted(contents(folder))
    if not names:
        return
    manifest = Manifest.read(folder)
    if manifest is None and (folder / MANIFEST).exists():
        raise InputError(
            "holds results without checksums, as earlier versions wrote them, so "
            "Commonwatt cannot tell whether you have edited them",
            _REMOVE,
        )
    for name in names:
        if found := _OWNER_FILE.fullmatch(Path(name).name):
            problem = f'holds "{found[1] or found[2]}", which is open in a spreadsheet'
            raise InputError(problem, _CLOSE)
        if manifest is None or name not in manifest.sha256:
            problem = f'holds "{name}", which Commonwatt did not write'
            raise InputError(problem, _MOVE_FILE)
    assert manifest
    _check_origin(manifest, origin, folder)
    for name in names:
        path = folder / name
        if _is_in_use(path):
            raise InputError(f'holds "{name}", which another program has open', _CLOSE)
        if path.is_symlink() or checksum(path) != manifest.sha256[name]:
            problem = f'holds "{name}", which has changed since Commonwatt wrote it'
            raise InputError(problem, _MOVE_FILE)
        if not path.stat().st_mode & stat.S_IWUSR:
            raise InputError(f'holds "{name}", which is read-only', _MOVE_FILE)


def _is_in_use(path: Path) -> bool:
    """Return whether a program has locked a file, as Excel does on Windows."""
    try:
        if path.is_file() and os.access(path, os.W_OK):
            path.open("r+b").close()
    except PermissionError:
        return True
    return False


def _check_origin(held: Manifest, origin: Origin, folder: Path) -> None:
    if held.kind not in ("results", origin.kind):
        raise InputError(f"holds another command's answer, {held.kind}.json", _REMOVE)
    if not origin.is_scenario_of(held, folder):
        raise InputError("holds the results of another scenario", _REMOVE)
    lost = [variant for variant in held.variants if variant not in origin.variants]
    if lost and not origin.has_every_variant:
        listed = ", ".join(lost[:_MOST_NAMED]) + ", ..." * (len(lost) > _MOST_NAMED)
        raise InputError(f"holds the results of other variants ({listed})", _REMOVE)
