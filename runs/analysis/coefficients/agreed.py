"""The distributor's file for the coefficients that a scenario states."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario, document_of, participants_of
from commonwatt.config.schema.time import Time
from commonwatt.environment.arrays import Integers
from commonwatt.environment.clock import Clock
from commonwatt.environment.inputs.coefficients import shares_of_plants
from commonwatt.environment.inputs.sources import InputCache, Sources
from commonwatt.environment.inputs.terms import Terms
from commonwatt.runs.analysis.answer import Answer
from commonwatt.runs.analysis.coefficients.distributor import (
    Filing,
    filing_of,
    missing_cau,
)
from commonwatt.runs.analysis.coefficients.fitting import millionths
from commonwatt.runs.analysis.coefficients.slots import MILLION
from commonwatt.runs.results.csv_file import write_csv
from commonwatt.runs.results.files import write_json
from commonwatt.runs.results.results import Results
from commonwatt.runs.simulate import Progress, checked, run

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class Agreement(Answer):
    """A scenario's own coefficients, with the distributor's file that holds them."""

    kind = "coefficients"
    report_module = "coefficients.agreed_report"
    results: Results
    millionths: Integers  # one row, or one for each hour of the file, by member
    members: pd.DataFrame  # each one's coefficient, as a mean if it changes
    filing: Filing

    @property
    def is_hourly(self) -> bool:
        return len(self.millionths) > 1

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of coefficients.json."""
        return {
            "format": FORMAT,
            "hourly": self.is_hourly,
            "coefficients": self.members.set_index("member")["coefficient"].to_dict(),
            "file": self.filing.name,
            "warnings": self.results.warnings,
        }

    def write(self, folder: Path) -> None:
        write_csv(self.members, folder / "coefficients.csv")
        write_json(self.summary, folder / "coefficients.json")
        self.filing.write(folder, self.millionths, self.results.ledger.history)

    def __repr__(self) -> str:
        return f"<Agreed coefficients of {self.results.scenario.name!r}>"


def agreed_coefficients(
    scenario: Scenario, *, year: int | None = None, progress: Progress | None = None
) -> Agreement:
    """Run the scenario, and prepare the distributor's file for its own coefficients.

    Args:
        scenario: A scenario that shares by fixed coefficients, and that has
            `sharing.cau` and `sharing.cups`.
        year: The calendar year of the file. The default is the present year.
        progress: A function that is called with the fraction done, from 0 to 1.

    Returns:
        An `Answer` whose `members` table has each member's coefficient, and whose
            `save` writes the file.
    """
    try:
        _check(checked(scenario))
        filing = filing_of(scenario, year)
        if filing is None:
            raise missing_cau()
        results = run(scenario, progress=progress)
        inputs, consumers = results.inputs, results.inputs.participants.consumers
        assert inputs.coefficients
        mean = millionths(
            shares_of_plants(inputs, inputs.coefficients)[None, :consumers]
        )
        shares = mean if inputs.coefficients.is_constant else _by_hour(scenario, filing)
    except InputError as error:
        raise document_of(scenario).locate(error) from None
    names = inputs.participants.names[:consumers]
    members = pd.DataFrame({"member": names, "coefficient": mean[0] / MILLION})
    return Agreement(results, shares, members, filing)


def _check(scenario: Scenario) -> None:
    sharing = scenario.sharing
    if not sharing.traits.coefficients:
        raise InputError(
            f'is "{sharing.rule}", which has no coefficients',
            "Add --set scheme=spain, or --set sharing.rule=coefficients.",
            place="sharing.rule",
        )
    if sharing.coefficients in ("proportional", "hierarchical"):
        raise InputError(
            f'is "{sharing.coefficients}", so the shares are not known in advance',
            'Give a table of the agreed shares, or "equal" or "consumption".',
            place="sharing.coefficients",
        )
    if not participants_of(scenario).consumers:
        raise InputError("has no consumers to allocate to", "Add a [[household]].")


def _by_hour(scenario: Scenario, filing: Filing) -> Integers:
    """Return the stated shares in each hour of the file's own year, in millionths."""
    clock = Clock(Time(start=datetime(filing.year, 1, 1), zone=filing.zone, years=1))
    stated, participants = scenario.sharing.coefficients, participants_of(scenario)
    for name, shares in stated.items() if isinstance(stated, dict) else ():
        if isinstance(shares, list) and len(shares) != clock.intervals:
            raise InputError(
                f"has {len(shares):,} values, and {filing.year} has "
                f"{clock.intervals:,} hours",
                "Give the shares as a pattern or a file, which suit any year.",
                place=f"sharing.coefficients.{name}",
            )
    columns = Terms(Sources(scenario, InputCache()), participants, clock).coefficients()
    assert columns
    rows = np.flatnonzero(clock.timeline.times.isin(filing.hours()))
    return millionths(columns.read(slice(None))[rows, : participants.consumers])
