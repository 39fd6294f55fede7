"""Run these sets of changes, and give an outcome for each. Nothing is stored."""

from collections.abc import Generator, Iterable
from contextlib import closing
from typing import Annotated

from pydantic import Field

from commonwatt.config.errors import InputError
from commonwatt.config.limits import cores
from commonwatt.config.validation import validate_value
from commonwatt.runs.analysis.sweeps.job import Job
from commonwatt.runs.analysis.sweeps.outcome import RunResult, Task

_Workers = Annotated[int, Field(ge=0, le=1024)]


def outcomes(
    parcel: Job,
    tasks: Iterable[Task],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[RunResult, None, None]:
    """In the order in which they finish. Closing the generator stops the workers.

    `tasks` are taken only as workers fall free. `workers` are local processes, by
    default one for each core; with 0 the runs are made in this process.
    """
    if scheduler is not None:
        if workers is not None:
            remedy = "The cluster's workers are all used: leave one of the two out."
            raise InputError("does not go with --scheduler", remedy, place="--workers")
        from commonwatt.runs.analysis.sweeps.cluster import on_cluster

        return on_cluster(parcel, iter(tasks), scheduler)
    if workers is None:
        workers = cores()
    if validate_value(_Workers, workers, place="--workers") == 0:
        return _in_turn(parcel, tasks)
    from commonwatt.runs.analysis.sweeps.processes import on_processes

    return on_processes(parcel, iter(tasks), workers)


def _in_turn(parcel: Job, tasks: Iterable[Task]) -> Generator[RunResult, None, None]:
    from commonwatt.runs.analysis.sweeps.runner import Runner

    with closing(Runner(parcel)) as runner:
        for task in tasks:
            yield runner.run(*task)
