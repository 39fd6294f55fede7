"""Running a scenario, or all its variants, from start to end."""

import os
from collections.abc import Callable, Iterator
from functools import partial

from commonwatt.config.errors import InputError
from commonwatt.config.limits import check_variants, cores, maps_loads
from commonwatt.config.plugins import registered
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.runs.model import Community
from commonwatt.runs.parallel import each
from commonwatt.runs.results.charted import check_charts
from commonwatt.runs.results.comparison import Comparison
from commonwatt.runs.results.results import Results
from commonwatt.runs.stepping import run_to

Progress = Callable[[float], None]

_SLOW_CELLS = 20_000_000  # member-intervals: about half a second


def run(
    scenario: Scenario, *, window: int | None = None, progress: Progress | None = None
) -> Results:
    """Run a scenario; of a file with variants, the one that `scenario` is.

    `window` is an upper bound on the intervals in a step, and changes only the speed.
    `progress` is called after each step with the fraction that is done.
    """
    return run_prepared(prepare(checked(scenario)), window, progress)


def compare(
    scenario: Scenario, *, window: int | None = None, progress: Progress | None = None
) -> Comparison:
    """Run every variant. Files are read, and loads and weather made, only once."""
    names = checked(scenario).variants
    if not names:
        remedy = "Add [variants.NAME] tables, or use run."
        raise InputError(f'"{scenario.name}" has no variants to compare', remedy)
    variants = [scenario.with_variant(name) for name in names]
    try:
        check_variants(variants)
    except InputError as error:
        raise error.at(document_of(scenario).label) from None
    cache, here, tell = InputCache(), os.getpid(), progress or _ignore
    results: dict[str, Results] = {}

    def report(done: float) -> None:
        if os.getpid() == here:  # a worker is heard from when it has finished
            tell((len(results) + done) / len(names))

    def work(variant: Scenario) -> Results:
        return run_prepared(prepare(variant, cache), window, report)

    spread: Callable[..., Iterator[Results]] = map
    if _may_run_apart(variants):
        first = prepare(variants[0], cache)  # here, for the workers to inherit
        cells = first.clock.intervals * len(first.participants.members)
        spread = partial(each, is_slow=cells > _SLOW_CELLS)
    for name, own in zip(names, spread(work, variants), strict=True):
        results[name] = own
        report(0)
    return Comparison(results)


def _may_run_apart(variants: list[Scenario]) -> bool:
    """A plug-in may keep notes in its own process, and a spool is too big to send."""
    return not (registered() or any(map(maps_loads, variants))) and cores() > 1


def run_prepared(
    inputs: Inputs, window: int | None = None, progress: Progress | None = None
) -> Results:
    """Do what `run` does, for inputs that are already prepared."""
    model = Community(inputs, window=inputs.best_window if window is None else window)
    model.window = min(model.window, inputs.best_window)
    model.keep_little()
    end = inputs.clock.intervals

    def report() -> None:
        if progress:
            progress(model.interval / end)

    try:
        run_to(model, end, report)
        return model.results()
    finally:
        model.close()


def checked(scenario: Scenario) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario: use commonwatt.load({scenario!r}) first")
    check_charts(scenario)
    return scenario


def _ignore(done: float) -> None:
    pass
