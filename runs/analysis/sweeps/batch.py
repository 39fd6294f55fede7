"""The running of a batch of changed scenarios, with no results stored."""

import tempfile
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from commonwatt.config.errors import InputError
from commonwatt.config.limits import cores
from commonwatt.config.validation import validate_value
from commonwatt.runs.analysis.sweeps.job import Job
from commonwatt.runs.analysis.sweeps.outcome import RunResult, Task
from commonwatt.runs.execution.cluster import scratch_folder
from commonwatt.runs.execution.executor import Executor
from commonwatt.runs.execution.worker import LostError

if TYPE_CHECKING:
    from commonwatt.runs.analysis.sweeps.runner import Runner

_Workers = Annotated[int, Field(ge=0, le=1024)]


def outcomes(
    job: Job,
    tasks: Iterable[Task],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[RunResult, None, None]:
    """Yield outcomes as the runs finish. Closing the generator stops the workers.

    `tasks` are taken only as workers become free. `workers` are local processes, by
    default one for each core; with 0 the runs are made in this process.
    """
    if scheduler is None:
        count = cores() if workers is None else workers
        return _outcomes(job, tasks, validate_value(_Workers, count, place="--workers"))
    if workers is not None:
        remedy = "The cluster's workers are all used: leave one of the two out."
        raise InputError("does not go with --scheduler", remedy, place="--workers")
    return _outcomes(job, tasks, scheduler)


def _outcomes(
    job: Job, tasks: Iterable[Task], workers: int | str
) -> Generator[RunResult, None, None]:
    # A worker that is killed cannot remove its files, so they go in a folder of ours.
    with tempfile.TemporaryDirectory(
        prefix="commonwatt-", ignore_cleanup_errors=True
    ) as ours:
        runs = _Runs(job, scratch_folder if isinstance(workers, str) else lambda: ours)
        with (
            Executor(runs) as executor,
            closing(executor.as_finished(tasks, workers)) as finished,
        ):
            for (number, _), result in finished:
                if isinstance(result, LostError):
                    result = RunResult(number, "lost", str(result))
                yield result


class _Runs:
    """A callable that makes runs. Only the workers that call it import the model."""

    def __init__(self, job: Job, scratch: Callable[[], str]) -> None:
        self._job, self._scratch = job, scratch

    def __call__(self, task: Task) -> RunResult:
        return self._runner.run(*task)

    @cached_property
    def _runner(self) -> "Runner":
        from commonwatt.runs.analysis.sweeps.runner import Runner

        return Runner(self._job, self._scratch())
