"""The hidden folder in which results are written before they take their place."""

import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_PREFIX = ".commonwatt-"
_NEW, _OLD, _LOCK, _TARGET = "new", "old", "lock", "target"
_LONGEST_START_S = 60  # between making the hidden folder and locking it


@contextmanager
def staging(target: Path) -> Iterator[Path]:
    """Yield an empty folder to fill, beside `target` and hidden from other users."""
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=target.parent))
    try:
        # The system releases the lock when its process dies, however that happens.
        with FileLock(scratch / _LOCK):
            (scratch / _TARGET).write_bytes(os.fsencode(target.name))
            (scratch / _NEW).mkdir()
            yield scratch / _NEW
    finally:
        _clear(scratch)


def put_in_place(new: Path, target: Path) -> None:
    """Rename the folder from `staging` to `target`, keeping the old permissions."""
    if target.exists():
        _copy_permissions(target, new)
        target.rename(new.with_name(_OLD))
    new.rename(target)


def clear_leftovers(parent: Path) -> None:
    """Remove the hidden folders that killed runs left in `parent`."""
    for scratch in parent.glob(f"{_PREFIX}*"):
        # One that is locked belongs to a running command, or to another user.
        with suppress(OSError):
            names = {path.name for path in scratch.iterdir()}
            if scratch.is_symlink() or names - {_NEW, _OLD, _LOCK, _TARGET}:
                continue
            age_s = time.time() - scratch.stat().st_mtime
            if names - {_LOCK} or age_s > _LONGEST_START_S:
                with FileLock(scratch / _LOCK, timeout=0):
                    pass
                _clear(scratch)


def _clear(scratch: Path) -> None:
    """Remove the hidden folder, but first put back results that it did not replace."""
    with suppress(OSError):  # If they cannot go back, they stay where they are.
        if (scratch / _OLD).exists() and (scratch / _NEW).exists():
            name = os.fsdecode((scratch / _TARGET).read_bytes())
            (scratch / _OLD).rename(scratch.with_name(name))
        shutil.rmtree(scratch)


def _copy_permissions(old: Path, new: Path) -> None:
    for path in (*new.rglob("*"), new):
        if (before := old / path.relative_to(new)).exists():
            own, group = path.stat(), before.stat().st_gid
            if own.st_gid != group:
                shutil.chown(path, group=group)
            shutil.copystat(before, path)  # On Linux this includes the access lists.
            os.utime(path, ns=(own.st_atime_ns, own.st_mtime_ns))
