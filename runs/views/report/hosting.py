"""How much solar power the feeder takes, in words."""

import math

import pandas as pd

from commonwatt.runs.views.language import tr, translatable
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import (
    Paragraph,
    Section,
)
from commonwatt.runs.views.report.wording import (
    fixed,
)

_STORAGE = {
    "all": translatable("With all its storage"),
    "own": translatable("With only the members' own batteries"),
    "none": translatable("Without storage"),
}
_OUTCOMES = {
    "voltage": translatable("a voltage is too high"),
    "transformer": translatable("a transformer is overloaded"),
    "line": translatable("a line is overloaded"),
    "convergence": translatable("the power flow cannot be calculated"),
}


def hosting(table: pd.DataFrame) -> Section:
    lead, *others = findings(table)
    method = tr(
        "All panels grow or shrink together, where the plan puts them, until an "
        "interval goes over a limit. The years that count are the first, and all "
        "until the last change of members or equipment. The feeder curtails "
        "nothing. Batteries keep their size and their way of working: one that is "
        "full by noon adds little."
    )
    blocks = [
        Paragraph(lead, "lead"),
        *map(Paragraph, others),
        Paragraph(method, "note"),
    ]
    return Section("hosting", tr("How much solar the feeder takes"), blocks)


def findings(table: pd.DataFrame) -> list[str]:
    """Return what each row of `Hosting.table` says."""
    return [_finding(*row) for row in table.itertuples(index=False)]


def _finding(
    storage: str, scale: float, kwp: float, limit: str, time: pd.Timestamp, year: int
) -> str:
    case = tr(_STORAGE[storage])
    if math.isnan(scale):
        return tr(
            "{case}, no size of these panels reaches a limit of the feeder.", case=case
        )
    date = wording.day(time, with_year=True)
    if year > 1:  # every year carries the first one's dates
        date = tr("{date} of year {year}", date=wording.day(time), year=year)
    return tr(
        "{case}, the feeder takes {times} times the planned panels{size}. With more, "
        "{outcome} on {date} at {time}.",
        case=case,
        times=fixed(scale, 2),
        size="" if math.isnan(kwp) else f" ({fixed(kwp, 1)} kWp)",
        outcome=tr(_OUTCOMES[limit]),
        date=date,
        time=wording.clock_time(time),
    )
