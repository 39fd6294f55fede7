"""Loops that Numba compiles once, and keeps on disk for later runs.

Numba does not notice when a kernel that another one calls has changed, unless both are
in one file: keep them so.
"""

import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: Any) -> Function:
    """Numba caches beside the code, or else in the user's cache folder."""
    compiled = partial(numba.njit, function, nogil=True, error_model="numpy", **options)
    try:
        return compiled(cache=True)
    except RuntimeError:  # neither can be written, as in many containers
        folder = _own_temporary_folder()
    if folder is None:
        return compiled()
    stated, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return compiled(cache=True)
    finally:
        numba.config.CACHE_DIR = stated


def summing_kernel(function: Function) -> Function:
    """One whose sums over members may go in the order that suits the processor.

    That order is the same for every interval, so the window still changes nothing.
    """
    return kernel(function, fastmath={"reassoc"})


@cache
def _own_temporary_folder() -> Path | None:
    """None if others could write there: the cache is code that later runs execute."""
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        folder = Path(tempfile.gettempdir(), f"commonwatt-{user or 0}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    is_own = user is None or (status.st_uid == user and not status.st_mode & 0o022)
    return folder if is_own else None


class _Notice(event.Listener):
    def on_start(self, compiling: event.Event) -> None:
        if compiling.data["dispatcher"].py_func.__module__.startswith("commonwatt."):
            _say_once()

    def on_end(self, compiling: event.Event) -> None:
        pass


@cache
def _say_once() -> None:
    logging.getLogger("commonwatt").warning(
        "Compiling for this machine. It takes some seconds, and is kept for later runs."
    )


event.register("numba:compile", _Notice())
