"""Independent pieces of work on all cores, with the results of doing them in turn."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from commonwatt.config.errors import InputError
from commonwatt.config.limits import cores

Item = TypeVar("Item")
Done = TypeVar("Done")

# Less than this is done sooner than workers are started and answered.
_WORTH_SPREADING_S = 0.3

_Answer = tuple[Any, Exception | None]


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
    with ExitStack() as stack:
        pipes: list[Connection] = []
        for _ in range(workers):
            pipes.append(stack.enter_context(_worker(work, items, pipes)))
        for done, error in _in_order(pipes, len(items)):
            if error:
                raise error
            yield done


def _may_fork() -> bool:
    """Not from a user's threads: a lock that another holds would never be released."""
    return (
        sys.platform == "linux"
        and multiprocessing.parent_process() is None
        and threading.current_thread() is threading.main_thread()
    )


def _in_order(pipes: list[Connection], count: int) -> Iterator[_Answer]:
    """A worker gets the next item's number as soon as it has answered."""
    answers: dict[int, _Answer] = {}
    busy: dict[Connection, int] = {}
    numbers = iter(range(count))
    try:
        for wanted in range(count):
            while True:
                free = [pipe for pipe in pipes if pipe not in busy]
                for pipe, number in zip(free, numbers, strict=False):
                    pipe.send(number)
                    busy[pipe] = number
                if wanted in answers:
                    break
                for pipe in {*busy} & {*wait(busy)}:
                    answers[busy.pop(pipe)] = pipe.recv()
            yield answers.pop(wanted)
    except (EOFError, OSError):
        raise InputError(
            "A worker process was killed, most likely for want of memory",
            "Set COMMONWATT_CORES=1 to use one process.",
        ) from None


@contextmanager
def _worker(
    work: Callable[[Any], Any], items: Sequence[Any], earlier: list[Connection]
) -> Iterator[Connection]:
    """It has a pipe of its own, so that either end notices when the other has gone.

    A pool's workers outlive a killed parent, and one that is stopped in the middle of
    an answer leaves the pool waiting for ever.
    """
    ours, theirs = multiprocessing.Pipe()

    def serve() -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
        os.environ["COMMONWATT_CORES"] = "1"
        for pipe in (*earlier, ours):
            pipe.close()
        with suppress(EOFError, OSError):
            while True:
                item = items[theirs.recv()]
                try:
                    theirs.send((work(item), None))
                except Exception as error:
                    error.add_note(f"In a worker process:\n{traceback.format_exc()}")
                    theirs.send((None, error))

    process = multiprocessing.get_context("fork").Process(target=serve, daemon=True)
    with theirs, warnings.catch_warnings():
        # The other threads are idle pools of NumPy and Arrow, and a progress bar.
        warnings.filterwarnings("ignore", "This process .* is multi-threaded")
        process.start()
    try:
        yield ours
    finally:
        process.kill()
        process.join()
        ours.close()
