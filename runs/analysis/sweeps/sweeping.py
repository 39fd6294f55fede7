"""A sweep from start to end: plan it, run what is not yet done, and save it."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.config.paths import leading_from
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.config.validation import plain, validate_value
from commonwatt.config.version import VERSION
from commonwatt.environment.feeder.monitor import TOTALS
from commonwatt.runs.analysis.sweeps.batch import outcomes
from commonwatt.runs.analysis.sweeps.design import Count, Design
from commonwatt.runs.analysis.sweeps.job import Job, changed
from commonwatt.runs.analysis.sweeps.journal import journal_path, open_journal
from commonwatt.runs.analysis.sweeps.saving import check_metrics, save_sweep
from commonwatt.runs.analysis.sweeps.stored import (
    FORMAT,
    MEMBERS,
    RUNS,
    SUMMARY,
    Sweep,
    load_sweep,
)
from commonwatt.runs.analysis.sweeps.values import check_runs
from commonwatt.runs.file_keys import renamed
from commonwatt.runs.model import Community
from commonwatt.runs.results.change import CHANGE_TOTALS
from commonwatt.runs.results.folder import check_replaceable
from commonwatt.runs.results.manifest import Origin

_MOST_TRIED = 200  # runs that are checked in search of a valid one
_MOST_NAMED = 5


def sweep(
    scenario: Scenario,
    folder: str | Path,
    *,
    grid: Mapping[str, Any] | None = None,
    sample: Mapping[str, Any] | None = None,
    random: int | None = None,
    sobol: int | None = None,
    sample_seed: int | None = None,
    seeds: int | None = None,
    behaviour_seeds: int | None = None,
    weather_years: Iterable[int] | str | None = None,
    model: type[Community] | None = None,
    metrics: Sequence[str] = (),
    members: bool = True,
    report: bool = True,
    restart: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Sweep:
    """Run a scenario for many values of its keys, and save the tables.

    The same call resumes a sweep that was interrupted.

    Args:
        scenario: The scenario to vary.
        folder: Where to save the tables and the report.
        grid: A list of values for each dotted key. Every combination is run.
        sample: A `(low, high)` range or a list of choices for each dotted key.
        random: The number of independent draws from `sample`.
        sobol: The size of a Sobol sample, a power of 2. It makes `sobol` x (keys + 2)
            draws, and gives sensitivity indices.
        sample_seed: The seed of the draws. The default is 0.
        seeds: Repeat each run with this many seeds, counted from the scenario's own.
        behaviour_seeds: Repeat each run with this many values of `behaviour_seed`,
            which leaves the loads and the weather as they are.
        weather_years: Repeat each run with these calendar years, or with "all".
        model: A subclass of `Community` to run, which is called with the scenario
            alone. Its own reporters are kept.
        metrics: The names of the totals to plot and analyse.
        members: Whether to write members.parquet.
        report: Whether to write report.html.
        restart: Whether to discard the runs that were made so far.
        workers: The number of local processes. The default is one for each core, and 0
            makes the runs in this process.
        scheduler: The address of a Dask cluster to run on, instead of `workers`.
        progress: A function that is called with the fraction done, from 0 to 1.

    Returns:
        The finished `Sweep`, as `load_sweep` opens it.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario: use commonwatt.load({scenario!r}) first")
    if not (
        model is None or (isinstance(model, type) and issubclass(model, Community))
    ):
        raise TypeError(f"model must be a subclass of Community, and not {model!r}")
    folder, metrics = Path(folder), [metrics] if isinstance(metrics, str) else metrics
    design = Design(
        _with_repeats(
            scenario, _relative(grid, scenario), seeds, behaviour_seeds, weather_years
        ),
        _relative(sample, scenario),
        random=random,
        sobol=sobol,
        sample_seed=sample_seed,
    )
    check_replaceable(folder, Origin(scenario, "sweep"))
    _check_some_run_is_valid(scenario, design)
    job = Job.pack(scenario, design.mentions(), members=members, model=model)
    identity = {
        "format": FORMAT,
        "version": VERSION,
        "definition": design.definition,
        "members": members,
        "sha256": job.sha256,
    }

    with open_journal(journal_path(folder)) as journal:
        finished = None
        if restart:
            journal.start(identity)
        elif begun := journal.identity:
            _check_unchanged(begun, identity, journal_path(folder))
        else:
            finished = _finished(folder, identity)
            journal.start(identity)
        settled = range(design.runs) if finished else journal.settled()
        tasks = ((n, design.changes(n)) for n in range(design.runs) if n not in settled)
        coming = outcomes(job, tasks, workers=workers, scheduler=scheduler)
        with closing(coming):
            left = coming if len(settled) < design.runs else ()
            for count, outcome in enumerate(left, len(settled) + 1):
                journal.add(outcome)
                if outcome.totals:  # a later run may have a feeder, or change
                    check_metrics(metrics, [*outcome.totals, *TOTALS, *CHANGE_TOTALS])
                if progress:
                    progress(count / design.runs)
        source = finished or journal
        save_sweep(
            source, folder, scenario, design, identity, metrics=metrics, report=report
        )
        if not journal.count("lost"):  # otherwise the same call tries those again
            journal.start(identity)
    return load_sweep(folder)


def _relative(values: Mapping[str, Any] | None, scenario: Scenario) -> dict[str, Any]:
    """Return the values with no absolute path, since the sweep's tables hold them."""
    folder = document_of(scenario).folder

    def relative(name: str) -> str:
        return leading_from(folder, Path(name)) if Path(name).is_absolute() else name

    listed = {
        key: own if isinstance(own, tuple | range) else plain(own)
        for key, own in (values or {}).items()
    }
    return renamed(listed, relative)


def _with_repeats(
    scenario: Scenario,
    grid: Mapping[str, Any],
    seeds: int | None,
    behaviour_seeds: int | None,
    weather_years: Iterable[int] | str | None,
) -> dict[str, Any]:
    repeats: dict[str, Any] = {}
    if seeds is not None:
        check_runs(validate_value(Count, seeds, place="--seeds"))
        repeats["seed"] = range(scenario.seed, scenario.seed + seeds)
    if behaviour_seeds is not None:
        check_runs(validate_value(Count, behaviour_seeds, place="--behaviour-seeds"))
        first = scenario.seed_of_behaviour
        repeats["behaviour_seed"] = range(first, first + behaviour_seeds)
    if isinstance(weather_years, str) and weather_years == "all":
        weather_years = _years_of_weather(scenario)
    if weather_years is not None:
        repeats["site.weather_years"] = weather_years
    for key in repeats.keys() & grid.keys():
        raise InputError("is varied twice", "Give it once.", place=key)
    # A seed's loads take long to make, and serve all the runs that follow it.
    return repeats | dict(grid)


def _years_of_weather(scenario: Scenario) -> list[int]:
    from commonwatt.environment.weather.files import read_weather_years

    paths = [document_of(scenario).folder / n for n in scenario.site.weather or ()]
    if years := [year for year in read_weather_years(paths) if year]:
        return years
    raise InputError(
        "needs site.weather to name files of real years",
        "Synthetic weather differs by seed: use --seeds N.",
        place="--weather-years",
    )


def _check_some_run_is_valid(scenario: Scenario, design: Design) -> None:
    """Refuse a sweep if none of the runs that are tried has a valid scenario.

    A bad value fails only its own runs, but a misspelt key would fail them all.
    """
    errors = []
    for run in np.random.default_rng(0).permutation(design.runs)[:_MOST_TRIED]:
        try:
            Scenario.from_document(changed(document_of(scenario), design.changes(run)))
        except InputError as error:
            errors.append(error)
        else:
            return
    first = errors[0]
    if design.sample and first.problem.startswith("must be a whole number"):
        remedy = "To draw whole numbers, give the range a step, as in 1..10:1."
        raise InputError(first.problem, remedy, first.file, first.place)
    raise first


def _finished(folder: Path, identity: dict[str, Any]) -> Sweep | None:
    """Return this sweep if `folder` has all of it. Refuse if it has another one."""
    if not (folder / SUMMARY).exists():
        return None
    stored = load_sweep(folder)
    if not stored.summary["done"]:
        return None
    _check_unchanged(stored.summary, identity, folder)
    tables = [RUNS, MEMBERS] if identity["members"] else [RUNS]
    is_whole = all((folder / name).exists() for name in tables)
    return stored if is_whole and not stored.summary["lost"] else None


def _check_unchanged(old: dict[str, Any], new: dict[str, Any], where: Path) -> None:
    before, now = _parts(old), _parts(new)
    different = [part for part in before | now if before.get(part) != now.get(part)]
    if different:
        more = ", ..." * (len(different) > _MOST_NAMED)
        raise InputError(
            "holds runs of a sweep that has changed since, in "
            f"{', '.join(different[:_MOST_NAMED])}{more}",
            "Undo the change to go on with them, choose another folder with --out to "
            "keep them, or add --restart to discard them.",
            where,
        )


def _parts(identity: dict[str, Any]) -> dict[str, Any]:
    return {
        "the version of Commonwatt": identity["version"],
        # As text, since the order of its keys numbers the runs.
        "its definition": json.dumps(identity["definition"]),
        "--no-members": identity["members"],
        **identity["sha256"],
    }
