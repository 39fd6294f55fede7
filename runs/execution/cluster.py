"""Workers of a Dask cluster. Each is sent the function once, and then single items."""

import os
import pickle
import queue
import sys
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from pkgutil import resolve_name
from typing import Any

from commonwatt.config.errors import InputError
from commonwatt.config.version import VERSION
from commonwatt.runs.execution.worker import LostError, call

CONNECT_S = 10
WITHOUT_WORKERS_S = 300  # a batch system may take minutes to replace them
_LOOK_S = 1.0
_RESUME = "Finished runs are kept, and the same command resumes."


def on_cluster(
    key: str, pickled: bytes, items: Iterator[Any], address: str
) -> Iterator[tuple[Any, Any]]:
    """Yield each item with the `pickled` function's result, or with a `LostError`."""
    client = _connect(address)
    try:
        yield from _Cluster(client, address).results(key, pickled, items)
    except (OSError, CancelledError, RuntimeError) as error:
        problem = f'"{address}" has stopped answering ({type(error).__name__})'
        raise InputError(problem, _RESUME, place="--scheduler") from None
    finally:
        client.close()


def scratch_folder() -> str:
    """Return the folder of this Dask worker, which Dask clears after its death."""
    from distributed import get_worker

    return get_worker().local_directory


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

    def results(
        self, key: str, pickled: bytes, items: Iterator[Any]
    ) -> Iterator[tuple[Any, Any]]:
        self._look()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Scattered data would die with its worker; a task's result is made again.
            sent = self._client.submit(bytes, pickled, key=key)
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        busy: dict[Any, tuple[str, Any]] = {}
        numbered = enumerate(items)
        coming = next(numbered, None)
        while coming or busy:
            if time.monotonic() - self._looked > _LOOK_S:
                self._look()
            # One item each, since Dask blames a death on all that the worker held.
            for address in set(self._workers) - {at for at, _ in busy.values()}:
                if coming:
                    number, item = coming
                    future = self._client.submit(
                        _call_there,
                        pickle.dumps((key, item)),  # or Dask would look for keys in it
                        sent,
                        key=f"{key}-{number}",
                        workers=[address],
                        allow_other_workers=True,
                    )
                    future.add_done_callback(finished.put)
                    busy[future], coming = (address, item), next(numbered, None)
            try:
                future = finished.get(timeout=_LOOK_S)
                result = self._fetch(future)
            except queue.Empty:
                continue
            except TimeoutError:  # its worker died with it, so Dask makes it again
                future.add_done_callback(finished.put)
                continue
            yield busy.pop(future)[1], result

    def _fetch(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            release, result = future.result(timeout=_LOOK_S)
        except KilledWorker:
            return LostError("Every Dask worker that tried it died.")
        except (TimeoutError, CancelledError):
            raise
        except Exception as error:
            self._look()
            return LostError(f"Its Dask worker raised {error!r}.")
        _check_release("A worker", release)
        return result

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


def _call_there(key_and_item: bytes, pickled: bytes) -> tuple[str, Any]:
    os.environ["COMMONWATT_CORES"] = "1"  # Dask has a worker for each core
    key, item = pickle.loads(key_and_item)
    # Dask may move an item to a newcomer that has not been looked at yet.
    return _release(VERSION, sys.hexversion), call(key, pickled, item)
