"""Places in the run, as the page words them."""

from typing import Any

import numpy as np
import pandas as pd

from commonwatt.environment.clock import Clock
from commonwatt.runs.views.report.wording import DASH

_DAYS_BY_INTERVAL = 14  # in a longer run, the slider moves by days


def moment(clock: Clock, cleared: int) -> dict[str, Any]:
    """Return the last settlement interval of the `cleared` ones, and the run's span."""
    steps = clock.settlement_steps
    interval = max(cleared - steps, 0)
    start, year = time_and_year(clock, interval)
    end = start + pd.Timedelta(minutes=steps * clock.timeline.step_minutes)
    years = clock.years if clock.is_replayed else 1
    first, last = clock.timeline.times[[0, -1]]
    a_day = 24 * 60 // clock.timeline.step_minutes
    return {
        "day": f"{start:%a} {start.day} {start:%B}" + f" {start.year}" * (years == 1),
        "hours": _hours(start, end),
        "date": f"{start:%Y-%m-%d}",
        "time": f"{start:%H:%M}",
        "year": year,
        "years": years,
        "dates": [f"{first:%Y-%m-%d}", f"{last:%Y-%m-%d}"],
        "interval": interval,
        "intervals": clock.intervals,
        "stride": a_day if clock.intervals > _DAYS_BY_INTERVAL * a_day else steps,
    }


def time_and_year(clock: Clock, interval: int) -> tuple[pd.Timestamp, int]:
    """Return an interval's start, and the replay that it is in, counted from 1."""
    return clock.times(np.array([interval]))[
        0
    ], interval // clock.timeline.intervals + 1


def in_words(clock: Clock, interval: int) -> str:
    start, year = time_and_year(clock, interval)
    is_repeated = clock.is_replayed and clock.years > 1
    of_year = f"of year {year}" if is_repeated else start.year
    return f"{start:%a} {start.day} {start:%B} {of_year}, {start:%H:%M}"


def _hours(start: pd.Timestamp, end: pd.Timestamp) -> str:
    """Return a span of time. Around a change of the clocks, it names the zones."""
    hour = pd.Timedelta(hours=1)
    is_plain = (start - hour).utcoffset() == (end + hour).utcoffset()
    form = "%H:%M" if is_plain else "%H:%M %Z"
    return f"{start:{form}}{DASH}{end:{form}}"
