"""Workers on this machine, each a fresh interpreter that is spoken to through pipes.

A pool of `multiprocessing` would run the user's script again on macOS and Windows,
and one dead worker would break it without saying whose run was to blame.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from typing import Any

from commonwatt.runs.analysis.sweeps.job import Job
from commonwatt.runs.analysis.sweeps.outcome import RunResult, Task

_ATTEMPTS = 2  # a worker may have been killed for no fault of its run
_ONE_CORE = dict.fromkeys(
    ("COMMONWATT_CORES", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    "1",
)
_START = f"from {__name__} import serve; serve()"


def on_processes(
    parcel: Job, tasks: Iterator[Task], count: int
) -> Generator[RunResult, None, None]:
    with (
        tempfile.TemporaryDirectory(
            prefix="commonwatt-", ignore_cleanup_errors=True
        ) as scratch,
        ThreadPoolExecutor(count) as threads,
    ):
        workers = [_Worker(parcel, scratch) for _ in range(count)]
        busy: dict[Future[RunResult], _Worker] = {}

        def employ(worker: _Worker) -> None:
            if task := next(tasks, None):
                busy[threads.submit(worker.run, task)] = worker

        try:
            for worker in workers:
                employ(worker)
            while busy:
                # Without a timeout, Windows would not hear Ctrl-C.
                for future in wait(busy, 0.5, FIRST_COMPLETED).done:
                    employ(busy.pop(future))
                    yield future.result()
        finally:
            for worker in workers:
                worker.dismiss()


class _Worker:
    def __init__(self, parcel: Job, scratch: str) -> None:
        self._greeting = parcel, scratch
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._is_dismissed = False

    def run(self, task: Task) -> RunResult:
        for _ in range(_ATTEMPTS):
            try:
                if self._process is None:
                    self._start()
                    self._ask(self._greeting)
                return self._ask(task)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError) as error:
                cause = self._stop(patience_s=2) or f"could not start ({error})"
        return RunResult(task[0], "lost", f"Its worker process {cause}.")

    def dismiss(self) -> None:
        with self._lock:
            self._is_dismissed = True
        self._stop(patience_s=0)

    def _start(self) -> None:
        with self._lock:
            if self._is_dismissed:
                raise EOFError
            paths = os.pathsep.join(map(str, sys.path))  # notebooks add a Path to it
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_CORE | {"PYTHONPATH": paths},
                # Ctrl-C is this process's to answer.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    def _ask(self, message: Any) -> Any:
        process = self._process
        if not (process and process.stdin and process.stdout):
            raise EOFError
        pickle.dump(message, process.stdin)
        process.stdin.flush()
        return pickle.load(process.stdout)

    def _stop(self, patience_s: float) -> str | None:
        """How the process ended, if there was one."""
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return None
        with suppress(subprocess.TimeoutExpired):
            process.wait(patience_s)
        process.kill()
        with suppress(OSError), process:  # closes its pipes
            pass
        if (status := process.wait()) >= 0:
            return f"ended with status {status}"
        return f"was killed by signal {-status}" + ", as when memory runs out" * (
            status == -9
        )


def serve() -> None:
    """A worker's life, which ends when the other end of its pipes has gone."""
    questions, answers = os.fdopen(os.dup(0), "rb"), os.dup(1)
    # What a plug-in prints or reads must stay out of the conversation.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdout = sys.stderr
    from commonwatt.runs.analysis.sweeps.runner import Runner

    with (
        suppress(EOFError, OSError, pickle.UnpicklingError),
        os.fdopen(answers, "wb") as pipe,
        closing(Runner(*pickle.load(questions))) as runner,
    ):
        answer = None
        while True:
            pickle.dump(answer, pipe)
            pipe.flush()
            answer = runner.run(*pickle.load(questions))
