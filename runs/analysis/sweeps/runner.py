"""One worker's runs. It reads each input once, and keeps nothing of a finished run."""

import pickle
import shutil
import tempfile
import traceback
import weakref
from pathlib import Path, PureWindowsPath

import pandas as pd
import pyarrow as pa

from commonwatt.config.errors import InputError
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.runs.analysis.sweeps.job import Changes, Job
from commonwatt.runs.analysis.sweeps.outcome import RunResult
from commonwatt.runs.analysis.sweeps.own_model import run_own_model
from commonwatt.runs.results.totals import totals_of
from commonwatt.runs.simulate import checked, run_prepared


class Runner:
    """A worker's unpacked copy of a job, from which it makes runs."""

    def __init__(self, job: Job, scratch: str) -> None:
        self._job, self._cache = job, InputCache()
        self._folder = Path(tempfile.mkdtemp(prefix="commonwatt-", dir=scratch))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        job.unpack(self._folder)

    def run(self, number: int, changes: Changes) -> RunResult:
        try:
            with self._job.plugins.registered():
                return self._outcome(number, changes)
        except (Exception, SystemExit) as error:  # a plug-in may call sys.exit
            cause = self._as_at_home(_cause(error))
            # These are the machine's fault, and another may do better.
            is_passing = isinstance(error, MemoryError | ImportError)
            return RunResult(number, "lost" if is_passing else "failed", cause)

    def _outcome(self, number: int, changes: Changes) -> RunResult:
        changes = {"output.flows": False, **changes}  # nobody would see them
        scenario = checked(self._job.scenario(changes, self._folder))
        own: dict[str, float] = {}
        tables: dict[str, pd.DataFrame] = {}
        if self._job.model:
            results, own, tables = run_own_model(
                pickle.loads(self._job.model), scenario
            )
        else:
            results = run_prepared(prepare(scenario, self._cache))
        # In a sweep's table, the market's columns come before the fairness.
        totals = results.community | results.market | totals_of(results)
        for name in own.keys() & {*totals, *changes, "run", "status", "error"}:
            problem = f'has a reporter "{name}", which is a column of every sweep'
            raise InputError(problem, "Rename it.", place="model")
        totals |= own
        return RunResult(
            number,
            "done",
            totals={name: float(value) for name, value in totals.items()},
            members=_stream(results.members) if self._job.members else None,
            warnings=tuple(map(self._as_at_home, results.warnings)),
            reported={name: _stream(table) for name, table in tables.items()},
        )

    def _as_at_home(self, message: str) -> str:
        return self._job.as_at_home(message, self._folder)


def _cause(error: BaseException) -> str:
    if isinstance(error, InputError):
        # A plug-in is named by its whole path, on what may be another system.
        file = str(error.file or "")
        if file.endswith(".py"):
            file = PureWindowsPath(file).name
        return str(InputError(error.problem, error.remedy, file, error.place))
    last = traceback.extract_tb(error.__traceback__)[-1]
    where = f"{Path(last.filename).name}, line {last.lineno}"
    return f"{type(error).__name__}: {error} ({where})"


def _stream(members: pd.DataFrame) -> bytes:
    table = pa.table({name: _array(column) for name, column in members.items()})
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def _array(column: pd.Series) -> pa.Array:
    """Return a column as numbers, as times, or else as text."""
    column = column.infer_objects()
    if pd.api.types.is_numeric_dtype(column):
        return pa.array(column.astype(float), pa.float64())
    if pd.api.types.is_datetime64_any_dtype(column):
        return pa.array(column)
    texts = column.map(str, na_action="ignore").tolist()
    return pa.array(texts, pa.string(), from_pandas=True)
