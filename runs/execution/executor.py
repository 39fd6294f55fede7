"""The one way to do many runs, for variants, sweeps and the planner."""

import multiprocessing
import queue
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from itertools import islice
from typing import Any, Generic, Self, TypeVar

from commonwatt.config.errors import InputError
from commonwatt.config.limits import cores, maps_loads
from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.execution.cluster import on_cluster
from commonwatt.runs.execution.plugin_copies import PluginCopies, by_value
from commonwatt.runs.execution.processes import Worker, has_idle_workers
from commonwatt.runs.execution.worker import LostError

Item = TypeVar("Item")
Done = TypeVar("Done")

CELLS_A_SECOND = 40_000_000  # about how many member-intervals a model clears
# Less work than this is done before a new worker, or an idle one, can help with it.
_WORTH_STARTING_S, _WORTH_SENDING_S = 2.5, 0.3
_POLL_S = 0.5  # without a timeout, Windows would not hear Ctrl-C


class Executor(Generic[Item, Done]):
    """Calls `work` on items, with the results that calling it in turn would give.

    `work` is pickled, with all that it refers to, and sent once to each worker. Use the
    executor in a `with` block: leaving it ends any call that is still under way.

    `scenario` is the one that `work` runs. Each item then gets fresh copies of its
    plug-ins, so nothing that they remember reaches another item. `expected_s` is about
    how long all the work would take on one core, if that is known.
    """

    def __init__(
        self,
        work: Callable[[Item], Done],
        scenario: Scenario | None = None,
        *,
        expected_s: float = 0.0,
    ) -> None:
        self._work, self._expected_s, self._spent_s = work, expected_s, 0.0
        self._key = f"commonwatt-{uuid.uuid4().hex}"
        self._waiting: queue.SimpleQueue[tuple[Future[Done], Item] | None]
        self._waiting = queue.SimpleQueue()
        self._workers: list[Worker] = []
        # Somebody else's workers, such as batch_run's, already use the cores.
        self._may_spread = multiprocessing.parent_process() is None
        if scenario is not None:
            self._may_spread &= not maps_loads(scenario)  # too large to send
            try:
                self._work = partial(PluginCopies.used_by(scenario).call, work)
            except InputError:  # they cannot be copied, but do work in this process
                self._may_spread = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        while self._next_waiting():
            pass
        for own in self._workers:
            self._waiting.put(None)
            own.release()

    def in_order(
        self, items: Sequence[Item], *, here: Callable[[Item], Done] | None = None
    ) -> Iterator[Done]:
        """Yield the result of each item. The first error among them is raised.

        This process does items too, and is joined by a worker for each further core
        once there is enough work. So nobody waits for workers to start. `here` takes
        the place of `work` in this process, so that it can report its progress.
        """
        futures = [self._submit(item) for item in items]
        self._spread_if_worth_it(self._expected_s, len(items))
        for future in futures:
            while not future.done():
                if waiting := self._next_waiting():
                    self._do_here(here or self._work, *waiting)
                else:
                    wait([future], _POLL_S)
            if isinstance(future.exception(), LostError):
                raise InputError(
                    "A worker process was killed, most likely for want of memory",
                    "Set COMMONWATT_CORES=1 to use one process.",
                )
            yield future.result()

    def as_finished(
        self, items: Iterable[Item], workers: int | str
    ) -> Generator[tuple[Item, Done | LostError], None, None]:
        """Yield each item with its result, or with the reason why it was lost.

        `workers` is a number of processes, or the address of a Dask scheduler. This
        process does no item, so none can kill it, unless the number is 0. Items are
        taken only as workers fall free.
        """
        items = iter(items)
        if isinstance(workers, str):
            yield from on_cluster(self._key, by_value(self._work), items, workers)
        elif not workers or multiprocessing.current_process().daemon:
            # Python lets no daemon, such as a pool's worker, start processes.
            yield from ((item, self._work(item)) for item in items)
        else:
            busy = {self._submit(item): item for item in islice(items, workers)}
            self._start(len(busy), wait_until_ready=False)
            while busy:
                for future in wait(busy, _POLL_S, FIRST_COMPLETED).done:
                    busy |= {self._submit(item): item for item in islice(items, 1)}
                    yield busy.pop(future), _result_or_loss(future)

    def _submit(self, item: Item) -> Future[Done]:
        future: Future[Done] = Future()
        self._waiting.put((future, item))
        return future

    def _next_waiting(self) -> tuple[Future[Done], Item] | None:
        try:
            return self._waiting.get_nowait()
        except queue.Empty:
            return None

    def _do_here(
        self, work: Callable[[Item], Done], future: Future[Done], item: Item
    ) -> None:
        started = time.perf_counter()
        try:
            future.set_result(work(item))
        except Exception as error:  # an earlier item's error must come first
            future.set_exception(error)
            return
        took_s, left = time.perf_counter() - started, self._waiting.qsize()
        self._spent_s += took_s
        self._spread_if_worth_it(self._spent_s + took_s * left, left)

    def _spread_if_worth_it(self, work_s: float, items: int) -> None:
        wanted = min(cores(), items) - 1 - len(self._workers)
        if self._may_spread and wanted > 0:
            least_s = _WORTH_SENDING_S if has_idle_workers() else _WORTH_STARTING_S
            if work_s > least_s:
                self._start(wanted, wait_until_ready=True)

    def _start(self, count: int, *, wait_until_ready: bool) -> None:
        pickled = by_value(self._work)
        for _ in range(count):
            self._workers.append(own := Worker(self._key, pickled))
            feed = partial(self._feed, own, wait_until_ready)
            threading.Thread(target=feed, daemon=True).start()

    def _feed(self, own: Worker, wait_until_ready: bool) -> None:
        """Hand items to one worker until told to end. Each has a thread for this."""
        if wait_until_ready:
            try:
                own.wait_until_ready()
            except Exception:  # it was stopped or has died, and the others go on
                return
        while waiting := self._waiting.get():
            future, item = waiting
            try:
                future.set_result(own.call(item))
            except BaseException as error:  # a plug-in may call sys.exit
                future.set_exception(error)


def _result_or_loss(future: Future[Done]) -> Done | LostError:
    error = future.exception()
    if error is None:
        return future.result()
    if isinstance(error, LostError):
        return error
    return LostError(f"Its worker process raised {error!r}.")


def each(
    work: Callable[[Any], Done], items: Sequence[Any], scenario: Scenario | None = None
) -> Iterator[Done]:
    """Yield `work` of each item in order, from an `Executor` of its own."""
    with Executor(work, scenario) as executor:
        yield from executor.in_order(items)
