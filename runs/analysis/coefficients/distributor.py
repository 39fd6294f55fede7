"""The file of coefficients that Spain's distributors take: RD 244/2019, annex I."""

from dataclasses import dataclass
from datetime import date
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.schema.scenario import Scenario, participants_of
from commonwatt.environment.arrays import Integers
from commonwatt.environment.turnover.history import MembershipHistory
from commonwatt.runs.analysis.coefficients.fitting import millionths
from commonwatt.runs.analysis.coefficients.slots import MILLION, slots_of

YEARS = range(1990, 2201)
HOURS_A_YEAR = 8760


@dataclass(frozen=True)
class Filing:
    """The codes and the year that are needed to write the distributor's file."""

    cau: str
    cups: list[str]  # of each consumer
    year: int
    zone: str
    year_of_run: int = 0  # in which `year` begins, counted from 0

    @property
    def name(self) -> str:
        return f"{self.cau}_{self.year}.txt"

    def write(
        self, folder: Path, shares: Integers, history: MembershipHistory | None = None
    ) -> None:
        """Write the file for `shares`, which are millionths with a column by consumer.

        There is one row for static shares. Hourly ones have a row for each slot, or for
        each of the file's `hours`. The file lists the members of its year. Where the
        law is silent, the bytes are Som Energia's.
        """
        supply_points = self.cups
        if history:
            year = min(self.year_of_run, history.years - 1)
            is_member = history.liable[year, : len(self.cups)]
            supply_points = list(compress(self.cups, is_member))
            shares = millionths(shares[:, is_member])
        numbers = [
            [f"{own // MILLION},{own % MILLION:06}" for own in slot]
            for slot in shares.tolist()
        ]
        hours = [("", 0)]
        if len(shares) > 1:
            slots = np.arange(HOURS_A_YEAR)
            if len(shares) != HOURS_A_YEAR:
                slots = slots_of(self.hours(), hourly=True)
            hours = [
                (f"{hour:04};", slot) for hour, slot in enumerate(slots.tolist(), 1)
            ]
        with (folder / self.name).open("w", encoding="utf-8", newline="") as file:
            for row, (hour, slot) in enumerate(hours):
                own = zip(supply_points, numbers[slot], strict=True)
                lines = (f"{cups};{hour}{number}" for cups, number in own)
                file.write("\r\n" * bool(row) + "\r\n".join(lines))

    def hours(self) -> pd.DatetimeIndex:
        """Return the year's 8,760 hours. A day with a clock change has 23 or 25.

        29 February is left out, because the distributor repeats the 28th.
        """
        start, end = (f"{year}-01-01" for year in (self.year, self.year + 1))
        hours = pd.date_range(start, end, freq="h", tz=self.zone, inclusive="left")
        return hours[~np.asarray((hours.month == 2) & (hours.day == 29))]


def missing_cau() -> InputError:
    remedy = "The distributor's file is named by this self-consumption code: add it."
    return InputError("is missing", remedy, place="sharing.cau")


def filing_of(scenario: Scenario, year: int | None) -> Filing | None:
    """Return the `Filing`, or None if neither `sharing.cau` nor a year is given.

    The supply points alone ask for no file: they are known long before that code is.
    """
    sharing, participants = scenario.sharing, participants_of(scenario)
    if sharing.cau is None and year is None:
        return None
    if sharing.cau is None:
        raise missing_cau()
    if year is not None and year not in YEARS:
        remedy = f"Give a year from {YEARS[0]} to {YEARS[-1]}."
        raise InputError(f"cannot be {year}", remedy, place="--year")
    names = participants.names[: participants.consumers]
    for name in sharing.cups.keys() - names:
        problem = "is not a household or a member building"
        raise InputError(problem, suggest(name, names), place=f"sharing.cups.{name}")
    for name in names:
        if name not in sharing.cups:
            remedy = "The distributor's file needs every member's supply point: add it."
            raise InputError("is missing", remedy, place=f"sharing.cups.{name}")
    for battery in participants.batteries:
        if battery.coefficient:
            raise InputError(
                "has no place in the distributor's file, whose rows are consumers",
                "Remove it, or remove sharing.cau and sharing.cups.",
                place=f"battery.{battery.name}.coefficient",
            )
    start = scenario.time.local_start
    is_new_year = (start.month, start.day) == (1, 1)
    # The scenario's dates are often those of old meter data. A file for the present
    # year is taken to be the community's first.
    year_of_run = max(year - start.year - (not is_new_year), 0) if year else 0
    return Filing(
        sharing.cau,
        [(sharing.cups[name] + "0F")[:22] for name in names],
        year or date.today().year,
        scenario.time.zone,
        year_of_run,
    )
