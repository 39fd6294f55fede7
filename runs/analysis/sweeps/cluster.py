"""Workers of a Dask cluster. Each is sent the parcel once, and then a run at a time."""

import os
import pickle
import queue
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from pkgutil import resolve_name
from typing import Any

from commonwatt.config.errors import InputError
from commonwatt.config.version import VERSION
from commonwatt.runs.analysis.sweeps.job import Job
from commonwatt.runs.analysis.sweeps.outcome import RunResult, Task

CONNECT_S = 10
WITHOUT_WORKERS_S = 300  # a batch system may take minutes to replace them
_LOOK_S = 1.0
_RESUME = "Finished runs are kept, and the same command resumes."

# In a worker: the runners of the latest sweeps. Plug-ins are registered for the whole
# process, so its threads take turns.
_runners: dict[str, Any] = {}
_MOST_RUNNERS = 2
_turn = threading.Lock()


def on_cluster(
    parcel: Job, tasks: Iterator[Task], address: str
) -> Generator[RunResult, None, None]:
    client = _connect(address)
    try:
        yield from _Cluster(client, address).outcomes(parcel, tasks)
    except (OSError, CancelledError, RuntimeError) as error:
        problem = f'"{address}" has stopped answering ({type(error).__name__})'
        raise InputError(problem, _RESUME, place="--scheduler") from None
    finally:
        client.close()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        remedy = 'Install it with: pip install "commonwatt[cluster]"'
        raise InputError("needs Dask", remedy, place="--scheduler") from None
    try:
        if not address.strip():
            raise ValueError("it is empty")
        get_address_host_port(address)  # the client checks too late
        return Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(
            f'is "{address}", where no Dask scheduler answers ({error})',
            "Give the address that `dask scheduler` prints, as in tcp://HOST:8786.",
            place="--scheduler",
        ) from None


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._workers: list[str] = []
        self._looked = self._staffed = time.monotonic()
        self._has_said_so = False

    def outcomes(self, parcel: Job, tasks: Iterator[Task]) -> Iterator[RunResult]:
        name = f"commonwatt-{uuid.uuid4().hex}"
        self._look()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Scattered data would die with its worker; a task's result is made again.
            sent = self._client.submit(bytes, pickle.dumps(parcel), key=name)
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        busy: dict[Any, tuple[str, int]] = {}
        task = next(tasks, None)
        while task or busy:
            if time.monotonic() - self._looked > _LOOK_S:
                self._look()
            # One run each, since Dask blames a death on all that the worker held.
            for worker in set(self._workers) - {at for at, _ in busy.values()}:
                if task:
                    future = self._client.submit(
                        _run_there,
                        name,
                        sent,
                        pickle.dumps(task),  # or Dask would look for keys inside it
                        key=f"{name}-{task[0]}",
                        workers=[worker],
                        allow_other_workers=True,
                    )
                    future.add_done_callback(finished.put)
                    busy[future], task = (worker, task[0]), next(tasks, None)
            try:
                future = finished.get(timeout=_LOOK_S)
            except queue.Empty:
                continue
            if (outcome := self._fetch(future, busy[future][1])) is None:
                future.add_done_callback(finished.put)
                continue
            del busy[future]
            yield outcome

    def _fetch(self, future: Any, number: int) -> RunResult | None:
        """None if the worker died with the result, which Dask then makes again."""
        from distributed import KilledWorker

        try:
            release, outcome = future.result(timeout=_LOOK_S)
        except TimeoutError:
            return None
        except KilledWorker:
            return RunResult(number, "lost", "Every Dask worker that tried it died.")
        except CancelledError:
            raise
        except Exception as error:
            self._look()
            return RunResult(number, "lost", f"Its Dask worker raised {error!r}.")
        _check_release("A worker", release)
        return outcome

    def _look(self) -> None:
        """See who works now, and that newcomers have this release."""
        workers = list(self._client.nthreads())
        if new := [worker for worker in workers if worker not in self._workers]:
            # Asked through the standard library: they may be unable to run our code.
            versions, pythons = (
                self._client.run(resolve_name, name, workers=new, on_error="return")
                for name in ("commonwatt.config.version:VERSION", "sys:hexversion")
            )
            for worker in new:
                version, python = versions.get(worker), pythons.get(worker)
                if isinstance(python, int) and isinstance(version, str | ImportError):
                    _check_release(f"The worker {worker}", _release(version, python))
                else:  # it has just died
                    workers.remove(worker)
        self._workers, self._looked = workers, time.monotonic()
        if workers:
            self._staffed, self._has_said_so = self._looked, False
        elif self._looked - self._staffed > WITHOUT_WORKERS_S:
            raise InputError(
                f'"{self._address}" has had no workers for {WITHOUT_WORKERS_S} s',
                f"Start some with `dask worker {self._address}`. {_RESUME}",
                place="--scheduler",
            )
        elif not self._has_said_so:
            print(f"Waiting for workers to join {self._address}.", file=sys.stderr)
            self._has_said_so = True


def _release(version: str | ImportError, hexversion: int) -> str:
    ours = f"Commonwatt {version}" if isinstance(version, str) else "no Commonwatt"
    return f"{ours} on Python {hexversion >> 24}.{hexversion >> 16 & 0xFF}"


def _check_release(who: str, release: str) -> None:
    if release != (own := _release(VERSION, sys.hexversion)):
        raise InputError(
            f"{who} has {release}, but this is {own}",
            f"Install the same on the scheduler and on every worker. {_RESUME}",
        )


def _run_there(name: str, parcel: bytes, task: bytes) -> tuple[str, RunResult]:
    from distributed import get_worker

    from commonwatt.runs.analysis.sweeps.runner import Runner

    with _turn:
        if name not in _runners:
            os.environ["COMMONWATT_CORES"] = "1"  # a Dask worker must not fork
            if len(_runners) == _MOST_RUNNERS:
                _runners.pop(next(iter(_runners))).close()
            scratch = get_worker().local_directory
            _runners[name] = Runner(pickle.loads(parcel), scratch)
        outcome = _runners[name].run(*pickle.loads(task))
    # Dask may move a run to a newcomer that has not been looked at yet.
    return _release(VERSION, sys.hexversion), outcome
