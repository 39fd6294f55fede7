"""Running a scenario, or all its variants, from start to end."""

from collections.abc import Callable

from commonwatt.config.errors import InputError
from commonwatt.config.limits import check_variants, maps_loads
from commonwatt.config.plugins import registered
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.runs.execution.executor import CELLS_A_SECOND, Executor
from commonwatt.runs.model import Community
from commonwatt.runs.results.charted import check_charts
from commonwatt.runs.results.comparison import Comparison
from commonwatt.runs.results.results import Results
from commonwatt.runs.stepping import run_to

Progress = Callable[[float], None]


def run(
    scenario: Scenario, *, window: int | None = None, progress: Progress | None = None
) -> Results:
    """Run a scenario, and return its `Results`.

    Args:
        scenario: What `commonwatt.load` returns. If its file has variants, only
            `scenario.variant` is run.
        window: The most intervals in a step. It changes only the speed.
        progress: A function that is called after each step with the fraction done, from
            0 to 1.
    """
    return run_prepared(prepare(checked(scenario)), window, progress)


def compare(
    scenario: Scenario, *, window: int | None = None, progress: Progress | None = None
) -> Comparison:
    """Run every variant, and return a `Comparison` of their `Results`.

    Files are read, and loads and weather are made, only once.

    Args:
        scenario: A scenario that has variants.
        window: The most intervals in a step. It changes only the speed.
        progress: A function that is called with the fraction done, from 0 to 1.
    """
    names = checked(scenario).variants
    if not names:
        remedy = "Add [variants.NAME] tables, or use run."
        raise InputError(f'"{scenario.name}" has no variants to compare', remedy)
    variants = [scenario.with_variant(name) for name in names]
    try:
        check_variants(variants)
    except InputError as error:
        raise error.at(document_of(scenario).label) from None
    cache, tell = InputCache(), progress or _ignore
    results: dict[str, Results] = {}
    finished: set[str | None] = set()

    def work(variant: Scenario, progress: Progress | None = None) -> Results:
        return run_prepared(prepare(variant, cache), window, progress)

    def report(done: float) -> None:
        tell((len(finished) + done) / len(names))

    def work_here(variant: Scenario) -> Results:
        own = work(variant, report)
        finished.add(variant.variant)
        return own

    # A plug-in may keep notes in this process, and loads on disk are too big to send.
    if registered() or any(map(maps_loads, variants)):
        return Comparison(dict(zip(names, map(work_here, variants), strict=True)))
    first = prepare(variants[0], cache)  # once, to be sent to the workers
    cells = len(names) * first.clock.intervals * len(first.participants.members)
    with Executor(work, expected_s=cells / CELLS_A_SECOND) as executor:
        coming = executor.in_order(variants, here=work_here)
        for name, own in zip(names, coming, strict=True):
            results[name] = own
            finished.add(name)
            report(0)
    return Comparison(results)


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
