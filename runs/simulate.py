"""Running a scenario, or all its variants, from start to end."""

from collections.abc import Callable

from commonwatt.config.errors import InputError
from commonwatt.config.limits import check_variants, keeps_flows
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.environment.inputs.prepare import Inputs, prepare
from commonwatt.environment.inputs.sources import Shelf
from commonwatt.runs.disposal import dispose
from commonwatt.runs.model import Community
from commonwatt.runs.results.charted import check_charts
from commonwatt.runs.results.flows import FlowRecorder
from commonwatt.runs.results.results import Comparison, Results

Progress = Callable[[float], None]


def run(
    scenario: Scenario, *, window: int | None = None, progress: Progress | None = None
) -> Results:
    """Run a scenario; of a file with variants, the one that `scenario` is.

    `window` is an upper bound on the intervals in a step, and changes only the speed.
    `progress` is called after each step with the fraction that is done.
    """
    return _run(prepare(checked(scenario)), window, progress or _ignore)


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
    shelf = Shelf()
    results: dict[str, Results] = {}

    def report(done: float) -> None:
        (progress or _ignore)((len(results) + done) / len(names))

    for name, variant in zip(names, variants, strict=True):
        results[name] = _run(prepare(variant, shelf), window, report)
    return Comparison(results)


def _run(inputs: Inputs, window: int | None, progress: Progress) -> Results:
    model = Community(inputs, window=inputs.best_window if window is None else window)
    model.window = min(model.window, inputs.best_window)
    rows = inputs.clock.first_year_intervals * len(inputs.roster.members)
    flows = FlowRecorder(inputs) if keeps_flows(inputs.scenario, rows) else None
    while model.running:
        model.step()
        if flows:
            flows.record(model.ledger)
        progress(model.interval / inputs.clock.intervals)
    results = Results(model, flows.table() if flows else None)
    dispose(model)
    return results


def checked(scenario: Scenario) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario: use commonwatt.load({scenario!r}) first")
    check_charts(scenario)
    return scenario


def _ignore(done: float) -> None:
    pass
