"""Coefficients that a linear programme fits, and that full runs then check."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.columns import Columns
from commonwatt.environment.inputs.coefficients import with_coefficients
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.runs.analysis.coefficients import scope
from commonwatt.runs.analysis.coefficients.distributor import Filing, filing_of
from commonwatt.runs.analysis.coefficients.finding import Coefficients
from commonwatt.runs.analysis.coefficients.fitting import (
    FOLDS,
    Fitting,
    folds,
    millionths,
)
from commonwatt.runs.analysis.coefficients.marginal_values import (
    MarginalValues,
    marginal_values_of,
)
from commonwatt.runs.analysis.coefficients.slots import MILLION, as_stated
from commonwatt.runs.analysis.rounding import HALF_A_CENT
from commonwatt.runs.analysis.trial import savings
from commonwatt.runs.execution.executor import each
from commonwatt.runs.model import Community
from commonwatt.runs.results.appraisal.outlays import to_owners
from commonwatt.runs.search import searched
from commonwatt.runs.simulate import Progress, checked, run_prepared

SEASONS = (1, 2, 3, 4, 6, 12)
_USUAL_SEASON = 3
_RIVALS = {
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


class Candidate(NamedTuple):
    """A set of coefficients (slots x members), and each member's saving under it.

    `held_out` is the saving in weeks that were not used for fitting. `with_plants`
    counts each plant's saving with its owners', who may follow the coefficients.
    """

    coefficients: Integers
    saved: Array
    held_out: Array | None
    with_plants: Array


def _optimise(
    scenario: Scenario, months: int | None, filing: Filing | None, progress: Progress
) -> Coefficients:
    cache = InputCache()
    inputs = searched(prepare(scenario, cache), Community)
    years = scope.years_fitted(inputs)
    marginal_values = marginal_values_of(inputs, years)
    names = inputs.participants.names[: inputs.participants.consumers]
    scope.check_pool(marginal_values)
    fitting, inside = (
        Fitting(inputs.clock, marginal_values, months),
        inputs.participants.inside,
    )
    tried = _candidates(
        inputs, years, marginal_values, fitting, lambda done: progress(0.8 * done)
    )

    slot, optimum = (
        fitting.slot[marginal_values.interval],
        tried["optimised"].coefficients,
    )
    expected_gain = marginal_values.saving(
        optimum / MILLION, slot
    ) - marginal_values.saving(np.full(optimum.shape, 1 / len(names)), slot)
    saving = {name: float(own.saved[:inside].sum()) for name, own in tried.items()}
    notes = list(_notes(inputs, marginal_values, saving, expected_gain))

    # The programme leaves some effects out, so the full bills decide which is best.
    fixed = [name for name, own in tried.items() if own.coefficients.any()]
    best = max(fixed, key=saving.__getitem__)
    if saving[best] > saving["optimised"] + HALF_A_CENT:
        notes.append(
            f"On the bills, {_RIVALS[best]} save more than the programme's, so they "
            "are given as the optimised ones."
        )
        shares = np.broadcast_to(tried[best].coefficients, optimum.shape)
        tried["optimised"] = tried[best]._replace(coefficients=millionths(shares))

    chosen = tried["optimised"].coefficients
    stated = {"sharing.coefficients": as_stated(names, chosen / MILLION)}
    proposal = prepare(scenario.with_changes(stated), cache)
    members = {
        "member": names,
        "coefficient": np.average(
            chosen[slot] / MILLION, 0, marginal_values.pool_kwh
        ).round(12),
    }
    for name, own in tried.items():
        members[f"{name}_saving"] = own.with_plants[: len(names)]
    comparison = (
        (name, *(np.nan if a is None else a[:inside].sum() for a in own[1:3]))
        for name, own in tried.items()
    )
    return Coefficients(
        run_prepared(proposal, None, lambda done: progress(0.8 + 0.2 * done)),
        chosen,
        members=pd.DataFrame(members),
        comparison=pd.DataFrame(
            comparison, columns=["coefficients", "saving", "held_out_saving"]
        ),
        expected_gain=expected_gain,
        years=years,
        filing=filing,
        notes=notes,
    )


def _candidates(
    inputs: Inputs,
    years: int,
    marginal_values: MarginalValues,
    fitting: Fitting,
    progress: Progress,
) -> dict[str, Candidate]:
    fold, consumers = folds(inputs.clock), inputs.participants.consumers
    seen = [np.ones(len(marginal_values.interval), dtype=bool)]
    if fold is not None:
        seen += [fold[marginal_values.interval] != number for number in range(FOLDS)]

    def judged(fitted: list[Integers]) -> Candidate:
        """Return the savings under a list of fitted coefficients.

        The first was fitted to all intervals, and each of the others without one fold.
        """
        whole, *by_fold = fitted
        slot = fitting.slot * (len(whole) > 1)
        unseen = None if fold is None else np.array(by_fold)[fold, slot]
        held_out = None
        if unseen is not None:
            held_out = savings(_under(inputs, unseen), years).by_year.sum(axis=0)
        return _billed(_under(inputs, whole[slot]), years, whole, held_out)

    optimised = []
    for found in each(fitting.optimised, seen):
        optimised.append(found)
        progress(len(optimised) / (len(seen) + 1))
    # The scenario's own coefficients can be the answer only if they are constant.
    own, stated = inputs.coefficients, np.zeros((1, consumers))
    if own is not None and own.is_constant:
        stated[0] = own.scale[:consumers]
    return {
        "scenario": _billed(inputs, years, millionths(stated) * stated.any(), None),
        "equal": judged([np.ones((1, consumers), dtype=np.int64)] * len(seen)),
        "consumption": judged([*map(fitting.by_consumption, seen)]),
        "optimised": judged(optimised),
    }


def _billed(
    inputs: Inputs, years: int, shares: Integers, held_out: Array | None
) -> Candidate:
    saved, history = savings(inputs, years)
    with_plants = to_owners(inputs, saved, history)
    return Candidate(shares, saved.sum(axis=0), held_out, with_plants.sum(axis=0))


def _under(inputs: Inputs, shares: Integers) -> Inputs:
    """Return the inputs with shares of intervals x consumers, which the rule scales."""
    consumers, members = shares.shape[1], np.arange(len(inputs.participants.members))
    columns = Columns(
        shares.astype(float), members % consumers, 1.0 * (members < consumers)
    )
    return with_coefficients(inputs, columns)


def _notes(
    inputs: Inputs,
    marginal_values: MarginalValues,
    saving: dict[str, float],
    expected_gain: float,
) -> Iterator[str]:
    currency = inputs.scenario.currency
    if left_out := scope.left_out(inputs, marginal_values):
        yield (
            "The optimum is approximate, but the savings shown come from the full "
            f"bills. The programme leaves out: {'; '.join(left_out)}."
        )
    gain = saving["optimised"] - saving["equal"]
    if abs(gain - expected_gain) > HALF_A_CENT:
        yield (
            f"The programme expected to gain {expected_gain:,.2f} {currency} over "
            f"equal shares, and the bills show {gain:,.2f}."
        )
    if folds(inputs.clock) is None:
        yield "A test on weeks that were not fitted takes a run of over three weeks."
