"""What runs inside a worker process, on this machine or on a cluster."""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

from joblib.externals.loky import process_executor

# The functions that this process has been sent, by key, with the oldest first.
_functions: dict[str, Callable[[Any], Any]] = {}
_MOST_FUNCTIONS = 2  # two sweeps may share a cluster
# Plug-ins are registered for the whole process, so Dask's threads take turns.
_turn = threading.Lock()


class LostError(Exception):
    """An item was let down by its worker, and may yet succeed on another."""


class NotSentError(Exception):
    """The worker is new, and has not been sent the function yet."""


def call(key: str, pickled: bytes | None, item: Any) -> Any:
    """Call the function of this `key` on `item`. It is unpickled only once."""
    with _turn:
        if key not in _functions:
            if pickled is None:
                raise NotSentError
            if len(_functions) == _MOST_FUNCTIONS:
                forget(next(iter(_functions)))
            _functions[key] = pickle.loads(pickled)
        return _functions[key](item)


def forget(key: str) -> None:
    _functions.pop(key, None)


def import_the_model() -> None:
    import_module("commonwatt.runs.model")


def serve(parent: Connection) -> None:
    """Prepare a worker on this machine, which ends when `parent` is closed.

    joblib's workers would outlive a parent that is killed, and finish their run first.
    """

    def end_with_the_parent() -> None:
        with suppress(EOFError, OSError):
            parent.recv()
        os._exit(1)

    threading.Thread(target=end_with_the_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    # What a plug-in prints must stay out of the command's own output, such as JSON.
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    # loky takes a worker that has grown by 300 MB to be leaking, and replaces it. Ours
    # grow by that as they load the model and its inputs. loky has no public setting.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize  # noqa: SLF001
