"""Coefficients fitted by the programme, and judged by the engine's bills."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.columns import Columns
from commonwatt.environment.inputs.prepare import Inputs, prepare
from commonwatt.environment.inputs.sources import Shelf
from commonwatt.runs.appraisal.outlays import to_owners
from commonwatt.runs.model import Community
from commonwatt.runs.parallel import each
from commonwatt.runs.planner.coefficients import scope
from commonwatt.runs.planner.coefficients.distributor import Filing, filing_of
from commonwatt.runs.planner.coefficients.finding import Coefficients
from commonwatt.runs.planner.coefficients.fitting import FOLDS, Fitting, folds
from commonwatt.runs.planner.coefficients.slots import MILLION, as_stated
from commonwatt.runs.planner.coefficients.stakes import Stakes, stakes_of
from commonwatt.runs.planner.trial import savings
from commonwatt.runs.search import searched
from commonwatt.runs.simulate import Progress, _run, checked

SEASONS = (1, 2, 3, 4, 6, 12)
_USUAL_SEASON = 3
_HALF_A_CENT = 0.005


def optimise_coefficients(
    scenario: Scenario,
    *,
    hourly: bool = False,
    months: int | None = None,
    year: int | None = None,
    progress: Progress | None = None,
) -> Coefficients:
    """The coefficients that save the community most in its first year.

    `hourly` ones differ by the hour, between weekdays and weekends, and every so many
    `months`. `year` is that of the distributor's file, by default the scenario's first.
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
    shelf = Shelf()
    inputs = searched(prepare(scenario, shelf), Community)
    stakes, names = stakes_of(inputs), inputs.roster.names[: inputs.roster.consumers]
    scope.check_pool(stakes)
    fitting, fold = Fitting(inputs, stakes, months), folds(inputs.clock)
    seen = [np.ones(len(stakes.interval), dtype=bool)]
    if fold is not None:
        seen += [fold[stakes.interval] != number for number in range(FOLDS)]
    fitted = []
    for found in each(fitting.optimised, seen):
        fitted.append(found)
        progress(0.7 * len(fitted) / len(seen))

    static = np.zeros_like(fitting.slot)
    by_use = [fitting.by_consumption(rows) for rows in seen]
    candidates: dict[str, tuple[list[Integers], Integers]] = {
        "equal": ([np.ones((1, len(names)), dtype=np.int64)] * len(seen), static),
        "consumption": (by_use, static),
        "optimised": (fitted, fitting.slot),
    }
    saved = {"scenario": savings(inputs, first_year=True)}
    unseen = {}
    for name, ((whole, *by_fold), slot) in candidates.items():
        saved[name] = _billed(inputs, whole[slot])
        if fold is not None:
            unseen[name] = _billed(inputs, np.array(by_fold)[fold, slot])
    progress(0.8)

    stated = as_stated(names, fitted[0] / MILLION)
    proposal = prepare(scenario.with_changes({"sharing.coefficients": stated}), shelf)
    results = _run(proposal, None, lambda done: progress(0.8 + 0.2 * done))

    inside = inputs.roster.inside
    comparison = pd.DataFrame(
        {
            column: {name: own[:inside].sum() for name, own in by_name.items()}
            for column, by_name in (("saving", saved), ("held_out_saving", unseen))
        },
        index=[*saved],
        dtype=float,
    )
    shares, slot = fitted[0] / MILLION, fitting.slot[stakes.interval]
    equal = np.full_like(shares, 1 / len(names))
    expected_gain = stakes.saving(shares, slot) - stakes.saving(equal, slot)
    members = {
        "member": names,
        "coefficient": np.average(shares[slot], 0, stakes.pool_kwh).round(12),
        **{
            f"{name}_saving": to_owners(inputs, own[None])[0, : len(names)]
            for name, own in saved.items()
        },
    }
    return Coefficients(
        results,
        fitted[0],
        members=pd.DataFrame(members),
        comparison=comparison.rename_axis("coefficients").reset_index(),
        expected_gain=expected_gain,
        filing=filing,
        notes=list(_notes(inputs, stakes, comparison, expected_gain)),
    )


def _billed(inputs: Inputs, shares: Integers) -> Array:
    """The first year's savings under intervals x consumers, which the rule scales."""
    consumers, members = shares.shape[1], np.arange(len(inputs.roster.members))
    columns = Columns(
        shares.astype(float), members % consumers, 1.0 * (members < consumers)
    )
    return savings(replace(inputs, coefficients=columns), first_year=True)


def _notes(
    inputs: Inputs, stakes: Stakes, comparison: pd.DataFrame, expected_gain: float
) -> Iterator[str]:
    currency, saving = inputs.scenario.currency, comparison["saving"]
    if left_out := scope.left_out(inputs, stakes):
        yield (
            "The optimum is approximate, but the savings shown come from the full "
            f"bills. The programme leaves out: {'; '.join(left_out)}."
        )
    gain = saving["optimised"] - saving["equal"]
    if abs(gain - expected_gain) > _HALF_A_CENT:
        yield (
            f"The programme expected to gain {expected_gain:,.2f} {currency} over "
            f"equal shares, and the bills show {gain:,.2f}."
        )
    if comparison["held_out_saving"].isna().all():
        yield "A test on weeks that were not fitted takes a run of four weeks or more."
