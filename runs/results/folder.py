"""A results folder is complete or absent, and never replaces a user's files."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from commonwatt.config.errors import InputError

# Lists what was written, so that a later run can tell its own files from a user's.
MANIFEST = ".commonwatt"
_FILE_MANAGER_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}
_REMEDY = "Choose another folder with --out."


def check_replaceable(folder: Path, kind: str | None = None) -> None:
    """`kind` is what is to be written, if known: "sizes", "sweep", or "" for a run."""
    try:
        target = folder.resolve()
        if target in (Path.cwd(), *Path.cwd().parents):
            raise InputError("holds the working directory", _REMEDY, folder)
        nearest = next(path for path in (target, *target.parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(
                f"cannot be a folder: {nearest} is a file", _REMEDY, folder
            )
        if not os.access(nearest.parent if nearest == target else nearest, os.W_OK):
            raise InputError("cannot be written (no permission)", _REMEDY, folder)
        stranger = _first_stranger(target) if nearest == target else None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be used ({error})", _REMEDY, folder) from None
    if stranger:
        problem = f'holds "{stranger}", which Commonwatt did not write'
        raise InputError(problem, f"Move that away. Or: {_REMEDY.lower()}", folder)
    if kind is not None and (held := _kind(target)) not in ("", kind):
        problem = f"holds another command's answer, {held}.json"
        raise InputError(problem, f"Remove it. Or: {_REMEDY.lower()}", folder)


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Gives a folder to fill, which takes the place of `folder` if nothing fails."""
    check_replaceable(folder)
    target = folder.resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".commonwatt-", dir=target.parent))
        try:
            new, old = scratch / "new", scratch / "old"
            new.mkdir()
            yield new
            (new / MANIFEST).write_text("\n".join(sorted(_contents(new))), "utf-8")
            check_replaceable(folder, _kind(new))
            _swap(new, target, old)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        problem = f"could not be written ({error.strerror or error})"
        raise InputError(problem, _REMEDY, folder) from None


def _swap(new: Path, target: Path, old: Path) -> None:
    try:
        if target.exists():
            target.rename(old)
        new.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)


def _kind(folder: Path) -> str:
    """A sweep and each of the planner's answers have a JSON file of their own."""
    names = (path.stem for path in folder.glob("*.json") if path.is_file())
    return next((name for name in names if name != "summary"), "")


def _first_stranger(folder: Path) -> str | None:
    manifest = folder / MANIFEST
    ours = manifest.read_text("utf-8").split("\n") if manifest.is_file() else []
    return next(
        (name for name in _contents(folder) if name not in (*ours, MANIFEST)), None
    )


def _contents(folder: Path) -> Iterator[str]:
    for path in folder.rglob("*"):
        if path.name not in _FILE_MANAGER_LITTER:
            yield path.relative_to(folder).as_posix()
