"""The search for a scenario's best design, which `commonwatt size` runs."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.config.validation import validate_value
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.runs.analysis.sizing.break_even import BreakEven, break_even
from commonwatt.runs.analysis.sizing.finding import Sizes
from commonwatt.runs.analysis.sizing.outcome import (
    FIGURES,
    GOALS,
    DesignResult,
    outcome_of,
)
from commonwatt.runs.analysis.sizing.search import Score, Search, pareto_front
from commonwatt.runs.analysis.sizing.space import Design, Space
from commonwatt.runs.analysis.sizing.survey import survey
from commonwatt.runs.analysis.trial import savings
from commonwatt.runs.execution.executor import CELLS_A_SECOND, Executor, each
from commonwatt.runs.simulate import Progress, checked, run
from commonwatt.runs.views.report.wording import listed

Runs = Annotated[int, Field(ge=10, le=20_000)]

# By default a search does the work of about this many member-intervals.
_USUAL_CELLS = 650_000_000
# A run's set-up, and each of its years, also cost as much as this many of those.
_SET_UP_CELLS, _YEAR_CELLS = 400_000, 60_000
_FEWEST_RUNS, _MOST_RUNS = 150, 2000
_SEARCHING = 0.9  # of the time


def size(
    scenario: Scenario, *, runs: int | None = None, progress: Progress | None = None
) -> Sizes:
    """Find the best design for the goal and limits in the scenario's `[sizing]`.

    Args:
        scenario: A scenario whose length is given in years.
        runs: The most designs to try, each in a full run, from 10 to 20,000. If there
            are no more designs than that, all are tried. The default is from 150 to
            2,000, and is lower for a larger community.
        progress: A function that is called with the fraction done, from 0 to 1.

    Returns:
        An `Answer` with the sizes (in kWp, kWh or kW), every design that was run, and
            the break-even prices.
    """
    runs = None if runs is None else validate_value(Runs, runs, place="--runs")
    cache, tell = InputCache(), progress or (lambda done: None)
    try:
        _check(checked(scenario))
        inputs = prepare(scenario, cache)
        space = survey(inputs)
    except InputError as error:
        raise document_of(scenario).locate(error) from None
    # The series of all that is on offer are made once, and sent to the workers.
    largest = space.scenario(tuple(len(slot.options) - 1 for slot in space.slots))
    savings(prepare(largest, cache), years=1)
    trials = _Trials(inputs, space, cache, runs, tell)
    search = Search(
        [len(slot.options) for slot in space.slots],
        [*space.kinds.values()],
        trials.scores,
        trials.runs,
    )
    goal = trials.goals.index(GOALS[scenario.sizing.goal])
    with trials.executor:
        design = search.best(space.nearest_to_stated, goal, space.at_legal_sizes())
    tell(_SEARCHING)
    break_evens = each(
        lambda kind: break_even(space, design, kind, cache), [*space.kinds], scenario
    )
    found = Sizes(
        results=run(space.scenario(design)),
        sizing=scenario.sizing,
        variant=scenario.variant,
        equipment=_equipment(space, design),
        chosen=trials.outcomes[design],
        stated=_as_stated(space, trials.stated),
        designs=_designs(space, trials, search, design),
        possible=space.designs,
        ran_out=search.ran_out,
        break_evens=pd.DataFrame(filter(None, break_evens), columns=BreakEven._fields),
        notes=[*_at_assumed_limits(space, design), *space.notes],
    )
    tell(1)
    return found


class _Trials:
    """The full runs of designs, and their scores for the search."""

    def __init__(
        self,
        inputs: Inputs,
        space: Space,
        cache: InputCache,
        runs: int | None,
        tell: Progress,
    ) -> None:
        self._space, self._tell = space, tell
        self._sizing = inputs.scenario.sizing
        clock, members = inputs.clock, len(inputs.participants.members)
        self._cells = clock.intervals * members + clock.years * _YEAR_CELLS
        self._cells += _SET_UP_CELLS
        usual = min(max(_USUAL_CELLS // self._cells, _FEWEST_RUNS), _MOST_RUNS)
        self.runs = runs or usual
        self.outcomes: dict[Design, DesignResult] = {}
        nothing = prepare(space.scenario((0,) * len(space.slots)), cache)
        self._npv_of_nothing = outcome_of(nothing, 0).community["npv"]
        self.stated = outcome_of(inputs, self._npv_of_nothing)
        known = self.stated.community
        self.goals = [goal for goal in GOALS.values() if not math.isnan(known[goal])]
        if math.isnan(known["self_sufficiency"]):
            problem = "has no demand to size equipment for"
            error = InputError(problem, "Add a household with a load.")
            raise document_of(inputs.scenario).locate(error)
        # Limits in money are weighed against self-sufficiency as shares of the bills.
        self._money = max(abs(known["baseline_bill"]), 1)
        self.executor = Executor(
            partial(_outcome, space, cache, self._npv_of_nothing),
            inputs.scenario,
            expected_s=min(self.runs, space.designs) * self._cells / CELLS_A_SECOND,
        )

    def scores(self, designs: list[Design]) -> Iterator[Score]:
        outcomes = self.executor.in_order(designs)
        for design, outcome in zip(designs, outcomes, strict=True):
            self.outcomes[design] = outcome
            done = len(self.outcomes) / min(self.runs, self._space.designs)
            self._tell(_SEARCHING * done)
            shortfalls = [
                short if key == "min_self_sufficiency" else short / self._money
                for key, short in outcome.shortfalls(self._sizing)
            ]
            goals = [outcome.community[goal] for goal in self.goals]
            yield Score(np.array(goals), np.array(shortfalls))


def _outcome(
    space: Space, cache: InputCache, npv_of_nothing: float, design: Design
) -> DesignResult:
    return outcome_of(prepare(space.scenario(design), cache), npv_of_nothing)


def _check(scenario: Scenario) -> None:
    if scenario.time.years is None:
        remedy = "Give the equipment's life as time.years, as with --set time.years=20."
        raise InputError("gives no NPV to size by", remedy, place="time.steps")
    if scenario.sizing.goal == "co2" and scenario.grid.co2_g_per_kwh is None:
        remedy = "Add the grid's emissions, as with --set grid.co2_g_per_kwh=200."
        raise InputError(
            "is missing, and the goal is co2", remedy, place="grid.co2_g_per_kwh"
        )


def _as_stated(space: Space, outcome: DesignResult) -> dict[str, float]:
    totals = space.totals(slot.stated for slot in space.slots)
    return {figure: outcome.community[figure] for figure in FIGURES} | totals


def _equipment(space: Space, design: Design) -> pd.DataFrame:
    rows = []
    for slot, level in zip(space.slots, design, strict=True):
        option = slot.options[level]
        kw = slot.built(level).get("kw") if level and not slot.is_asset else None
        rows.append(
            {
                "equipment": slot.label,
                "name": slot.name,
                "kind": slot.kind,
                "count": slot.count,
                "size": float(option.size),
                "unit": slot.unit,
                "modules": option.modules,
                "model": option.model,
                "kw": math.nan if kw is None else float(kw),
                "stated": slot.stated,
                "largest": float(slot.options[-1].size),
                "settings": option.settings,
            }
        )
    return pd.DataFrame(rows).astype({"modules": "Int64"})


def _designs(
    space: Space, trials: _Trials, search: Search, chosen: Design
) -> pd.DataFrame:
    rows = [
        {
            "chosen": design == chosen,
            "meets_limits": bool((search.scores[design].shortfalls <= 0).all()),
            "on_front": False,
            **{figure: outcome.community[figure] for figure in FIGURES},
            "least_over_alone": min(outcome.over_alone.values(), default=math.nan),
            **space.totals(
                slot.options[level].size
                for slot, level in zip(space.slots, design, strict=True)
            ),
            **{
                f"{slot.label}, {slot.unit}": slot.options[level].size
                for slot, level in zip(space.slots, design, strict=True)
            },
            **{
                f"{slot.label}, model": slot.options[level].model
                for slot, level in zip(space.slots, design, strict=True)
                if slot.options[-1].model
            },
            **{
                f"{slot.label}, settings": slot.options[level].settings
                for slot, level in zip(space.slots, design, strict=True)
                if slot.options[-1].settings
            },
        }
        for design, outcome in sorted(trials.outcomes.items())
    ]
    table = pd.DataFrame(rows)
    allowed = table["meets_limits"]
    table.loc[allowed, "on_front"] = pareto_front(
        table.loc[allowed, trials.goals].to_numpy()
    )
    return table.sort_values("npv", ascending=False, kind="stable", ignore_index=True)


def _at_assumed_limits(space: Space, design: Design) -> Iterator[str]:
    full = [
        slot.label
        for slot, level in zip(space.slots, design, strict=True)
        if slot.is_limit_assumed and 0 < level == len(slot.options) - 1
    ]
    if full:
        yield (
            f"An assumed limit decided the size of {listed(full)}. "
            "Give the real one in [sizing]."
        )
