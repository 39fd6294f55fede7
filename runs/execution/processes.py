"""Worker processes on this machine, started by joblib's loky.

Each has a pool to itself. In a shared pool, one that dies would end the others' runs
too, and nobody could say whose run was to blame.
"""

import multiprocessing
import os
import re
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from commonwatt.runs.execution import worker
from commonwatt.runs.execution.worker import LostError

_IDLE_S = 60  # after which a worker ends
_ENVIRONMENT = dict.fromkeys(
    (
        *("COMMONWATT_CORES", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"),
        "MKL_NUM_THREADS",
        "PYTHONSAFEPATH",  # or a user's random.py would hide Python's own
    ),
    "1",
)

_idle: list["_Process"] = []
_idle_lock = threading.Lock()


class _Process:
    """A pool of one process, which starts when it is first given something to do."""

    def __init__(self) -> None:
        self._surroundings, self.last_used = _surroundings(), time.monotonic()
        self._pipe = multiprocessing.Pipe(duplex=False)
        self.pool = ProcessPoolExecutor(
            max_workers=1,
            timeout=_IDLE_S,
            initializer=worker.serve,
            initargs=self._pipe[:1],
            env=_ENVIRONMENT,
        )

    @property
    def is_reusable(self) -> bool:
        """Whether it is still there, and is as a new one would be."""
        is_there = time.monotonic() - self.last_used < _IDLE_S
        return is_there and self._surroundings == _surroundings()


class Worker:
    """Calls one pickled function in another process, and replaces that if it dies."""

    def __init__(self, key: str, pickled: bytes) -> None:
        self._key, self._pickled = key, pickled
        self._lock = threading.Lock()
        self._process: _Process | None = _take_process()
        self._last: Future[Any] | None = None

    def wait_until_ready(self) -> None:
        self._run(worker.import_the_model)

    def call(self, item: Any) -> Any:
        """Return the function's result for `item`, or raise `LostError`."""
        # The process may have been killed for no fault of this item.
        with suppress(LostError):
            return self._call(item)
        return self._call(item)

    def release(self) -> None:
        """Kill the process if it is in the middle of a call, or else keep it idle."""
        with self._lock:
            process, self._process = self._process, None
        if process is None or self._last is None:
            return
        if not self._last.done():
            process.pool.shutdown(kill_workers=True)
            return
        with suppress(BrokenProcessPool):
            process.pool.submit(worker.forget, self._key).result()
            process.last_used = time.monotonic()
            with _idle_lock:
                _idle.append(process)

    def _call(self, item: Any) -> Any:
        with suppress(worker.NotSentError):
            return self._run(worker.call, self._key, None, item)
        return self._run(worker.call, self._key, self._pickled, item)

    def _run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            with self._lock:
                if self._process is None:
                    raise LostError("Its worker process was stopped.")
                future = self._last = self._process.pool.submit(function, *arguments)
            return future.result()
        except BrokenProcessPool as error:
            with self._lock:
                if self._process:
                    self._process, self._last = _Process(), None
            raise LostError(f"Its worker process {_fate(error)}.") from error


def has_idle_workers() -> bool:
    return any(own.is_reusable for own in _idle)


def _take_process() -> _Process:
    """Return a process that an earlier call has left idle, or else a new one."""
    with _idle_lock:
        while _idle:
            if (process := _idle.pop()).is_reusable:
                return process
    return _Process()


def _surroundings() -> tuple[Any, ...]:
    """Return what a worker inherits as it starts."""
    return os.getpid(), Path.cwd(), [*sys.path], dict(os.environ)


def _fate(error: BrokenProcessPool) -> str:
    """Return how a worker ended. loky gives its status in the message, as {EXIT(7)}."""
    stated = re.search(r"\((-?\d+)\)\}", str(error))
    if not stated:
        return "died"
    if (status := int(stated[1])) >= 0:
        return f"ended with status {status}"
    cause = ", as when memory runs out" if status == -9 else ""
    return f"was killed by signal {-status}{cause}"
