"""Coefficients that a linear programme fits, and that full runs check and refine."""

from collections.abc import Iterator

import pandas as pd

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.runs.analysis.coefficients import scope
from commonwatt.runs.analysis.coefficients.distributor import Filing, filing_of
from commonwatt.runs.analysis.coefficients.finding import Coefficients
from commonwatt.runs.analysis.coefficients.marginal_values import (
    marginal_values_of,
)
from commonwatt.runs.analysis.coefficients.slots import MILLION, as_stated
from commonwatt.runs.analysis.coefficients.trials import Candidate, Trials
from commonwatt.runs.analysis.rounding import HALF_A_CENT
from commonwatt.runs.model import Community
from commonwatt.runs.search import searched
from commonwatt.runs.simulate import Progress, checked, run_prepared

SEASONS = (1, 2, 3, 4, 6, 12)
_USUAL_SEASON = 3
_STARTS = {
    "optimised": "the linear programme's answer",
    "scenario": "the scenario's own coefficients",
    "equal": "equal shares",
    "consumption": "shares by consumption",
}


def optimise_coefficients(
    scenario: Scenario,
    *,
    hourly: bool = False,
    months: int | None = None,
    year: int | None = None,
    progress: Progress | None = None,
) -> Coefficients:
    """Find the allocation coefficients that save the community most.

    They are fitted to the first year, or to the whole run if the community changes.

    Args:
        scenario: A scenario that shares by coefficients.
        hourly: Whether they differ by hour, by season, and between weekdays and
            weekends.
        months: The months in a season of hourly coefficients: 1, 2, 3, 4, 6 or 12. The
            default is 3.
        year: The calendar year of the distributor's file. The default is the present
            year.
        progress: A function that is called with the fraction done, from 0 to 1.

    Returns:
        An `Answer` with the coefficients, and the savings under them and under simpler
            shares, in the scenario's currency.
    """
    try:
        scope.check_scope(checked(scenario))
        months, filing = _season(hourly, months), filing_of(scenario, year)
        return _optimise(scenario, months, filing, progress or (lambda done: None))
    except InputError as error:
        raise document_of(scenario).locate(error) from None


def _season(hourly: bool, months: int | None) -> int | None:
    if months is None:
        return _USUAL_SEASON if hourly else None
    if not hourly:
        raise InputError("has no effect here", "Add --hourly.", place="--months")
    if months not in SEASONS:
        remedy = f"Choose from: {', '.join(map(str, SEASONS))}."
        raise InputError(f"cannot be {months}", remedy, place="--months")
    return months


def _optimise(
    scenario: Scenario, months: int | None, filing: Filing | None, progress: Progress
) -> Coefficients:
    cache = InputCache()
    inputs = searched(prepare(scenario, cache), Community)
    years = scope.years_fitted(inputs)
    marginal_values = marginal_values_of(inputs, years)
    names = inputs.participants.names[: inputs.participants.consumers]
    scope.check_pool(marginal_values)
    trials = Trials(inputs, years, marginal_values, months)
    tried = trials.candidates(lambda done: progress(0.5 * done))

    expected_gain = trials.expected(tried["optimised"], over=tried["equal"]).sum()
    notes = list(_improve(trials, tried, lambda done: progress(0.5 + 0.3 * done)))
    if trials.fold is None:
        notes.append(
            "A test on weeks that were not fitted takes a run of over three weeks."
        )

    chosen = tried["optimised"].coefficients
    stated = {"sharing.coefficients": as_stated(names, chosen / MILLION)}
    proposal = prepare(scenario.with_changes(stated), cache)
    members = {"member": names, "coefficient": trials.mean_shares(chosen).round(12)}
    for name, own in tried.items():
        members[f"{name}_saving"] = own.with_plants[: len(names)]
    comparison = (
        (name, own.saving, trials.held_out_saving(own)) for name, own in tried.items()
    )
    return Coefficients(
        run_prepared(proposal, None, lambda done: progress(0.8 + 0.2 * done)),
        chosen,
        members=pd.DataFrame(members),
        comparison=pd.DataFrame(
            comparison, columns=["coefficients", "saving", "held_out_saving"]
        ),
        expected_gain=float(expected_gain),
        years=years,
        filing=filing,
        notes=notes,
    )


def _improve(
    trials: Trials, tried: dict[str, Candidate], progress: Progress
) -> Iterator[str]:
    """Replace the programme's answer if full runs find a better one, and say so."""
    programme = tried["optimised"]
    probe = trials.near(programme)
    fixed = {name: own for name, own in tried.items() if own.coefficients.any()}
    start = max(fixed, key=lambda name: fixed[name].saving)
    if fixed[start].saving <= programme.saving + HALF_A_CENT:
        start = "optimised"
        if trials.explains(programme, [probe, tried["equal"], tried["consumption"]]):
            return
    best = tried["optimised"] = trials.refined(fixed[start], programme, probe, progress)
    yield (
        "Prices per kWh do not fully explain these bills, so the coefficients were "
        f"refined on full runs, starting from {_STARTS[start]}. That saves "
        f"{best.saving - programme.saving:,.2f} {trials.currency} more than the linear "
        "programme's answer. They are the best found, and not a proven optimum."
    )
