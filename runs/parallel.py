"""Independent pieces of work on all cores, with the results of doing them in turn."""

import multiprocessing
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from commonwatt.config.errors import InputError
from commonwatt.config.limits import cores

Item = TypeVar("Item")
Done = TypeVar("Done")

# Less than this is done sooner than workers are started and answered.
_WORTH_SPREADING_S = 0.3

_inherited: tuple[Callable[[Any], Any], Sequence[Any]] | None = None


def each(
    work: Callable[[Item], Done], items: Sequence[Item], *, is_slow: bool = False
) -> Iterator[Done]:
    """`map`, over the cores where that pays. What `work` returns must pickle.

    Unless it is known to be slow, the first item is done here, which times it and loads
    the compiled code. Workers are then forked, so they inherit all that is prepared,
    plug-ins included, and a user's script needs no guard. Only Linux forks safely:
    elsewhere one core works.
    """
    if items and not is_slow:
        started = time.perf_counter()
        first, items = work(items[0]), items[1:]
        is_slow = (time.perf_counter() - started) * len(items) > _WORTH_SPREADING_S
        yield first
    workers = min(cores(), len(items))
    if workers < 2 or not is_slow or not _may_fork():
        yield from map(work, items)
        return
    pool = ProcessPoolExecutor(
        workers, multiprocessing.get_context("fork"), _inherit, (work, items)
    )
    try:
        with warnings.catch_warnings():
            # The other threads are idle pools of NumPy and Arrow, and a progress bar.
            warnings.filterwarnings("ignore", "This process .* is multi-threaded")
            done = pool.map(_work_on, range(len(items)))
        yield from done
    except BrokenProcessPool:
        raise InputError(
            "A worker process was killed, most likely for want of memory",
            "Set COMMONWATT_CORES=1 to use one process.",
        ) from None
    finally:
        running = list(pool._processes.values())
        pool.shutdown(wait=False, cancel_futures=True)
        for process in running:
            process.terminate()


def _may_fork() -> bool:
    return sys.platform == "linux" and multiprocessing.parent_process() is None


def _inherit(work: Callable[[Any], Any], items: Sequence[Any]) -> None:
    global _inherited
    _inherited = work, items
    os.environ["COMMONWATT_CORES"] = "1"
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer


def _work_on(number: int) -> Any:
    assert _inherited
    work, items = _inherited
    return work(items[number])
