"""Loops that Numba compiles once, and keeps in the user's cache folder for later runs.

Numba keeps apart the code of each install, and compiles a kernel again when its file
changes. It does not notice when a kernel that another one calls has changed, unless
both are in one file, so keep them together.
"""

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from platformdirs import user_cache_dir

from commonwatt.config.version import VERSION

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: Any) -> Function:
    """Return `function` as compiled code that is cached outside the package.

    Numba would cache beside the source. Pip does not remove such files, and the folder
    that they keep alive can hide a later install of the package.
    """
    # Numba reads this setting as it decorates, so the user's own code is not affected.
    stated = numba.config.CACHE_DIR
    folder = Path(stated or user_cache_dir("commonwatt", appauthor=False))
    numba.config.CACHE_DIR = str(folder / _fingerprint(function, options))
    try:
        return numba.njit(
            function, cache=True, nogil=True, error_model="numpy", **options
        )
    except RuntimeError as error:
        error.add_note(
            f"Commonwatt cannot keep compiled code in {folder}. Set the environment "
            "variable NUMBA_CACHE_DIR to a folder that you can write to."
        )
        raise
    finally:
        numba.config.CACHE_DIR = stated


def summing_kernel(function: Function) -> Function:
    """Return a kernel that may reorder its sums for speed.

    The order is the same in every interval, so results do not depend on the window.
    """
    return kernel(function, fastmath={"reassoc"})


def _fingerprint(function: Callable[..., Any], options: dict[str, Any]) -> str:
    """Return a name for the compiler options and the constants of the kernel's module.

    Numba builds them into the code, but does not notice when an imported one changes.
    """
    names = function.__globals__.items()
    constants = {name: value for name, value in names if isinstance(value, int | float)}
    digest = hashlib.sha256(repr((options, constants)).encode()).hexdigest()
    return f"{VERSION}-{digest[:8]}"


class _Notice(event.Listener):
    """A listener that tells the user when Numba starts to compile."""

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
