"""The matching of readings from other years to the scenario's calendar."""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Array, Integers, Mask
from commonwatt.environment.readers.clock_changes import (
    as_datetime,
    to_true_s,
    to_wall_s,
)
from commonwatt.environment.readers.gaps import span
from commonwatt.environment.readers.series import Series
from commonwatt.environment.readers.stamps import DAY_S
from commonwatt.environment.timeline import Timeline

YEAR_S = 365 * DAY_S - 3600  # a year from one clock change's side to the other's
_WEEK_S = 7 * DAY_S


@dataclass(frozen=True)
class Cover:
    """The time that a file covers, and the local time that its readings follow."""

    start_s: int
    end_s: int
    clock: tzinfo

    @property
    def is_a_year(self) -> bool:
        return self.end_s - self.start_s >= YEAR_S

    def holds(self, starts_s: Integers, step_s: int) -> Mask:
        return (starts_s >= self.start_s) & (starts_s + step_s <= self.end_s)


def stretches(
    timeline: Timeline, cover: Cover, *, solar: bool, notes: list[str]
) -> list[Timeline]:
    """Return the parts of the file that, joined in order, stand for the timeline.

    An interval that the file covers is used as it is. Any other takes the same clock
    time on the same weekday, as near as possible to its date in another year. A `solar`
    series takes the same date and time in UTC, so that the sun is in the same place.
    """
    step_s = 60 * timeline.step_minutes
    starts_s = timeline.edges_s[:-1].copy()
    away = ~cover.holds(starts_s, step_s)
    if not away.any():
        return [timeline]
    zone = ZoneInfo(timeline.zone)
    cover = replace(cover, clock=UTC) if solar else cover
    wall_s = to_wall_s(starts_s[away], UTC if solar else zone)

    run_years = [as_datetime(s).year for s in timeline.edges_s[[0, -1]]]
    first, last = (as_datetime(s).year for s in (cover.start_s, cover.end_s))
    years = sorted(range(first - run_years[1] - 1, last - run_years[0] + 2), key=abs)
    # A span of 365 days with a 29 February lacks one date, so a day next to it is used.
    slack = [0, -DAY_S, DAY_S] if cover.is_a_year else [0]
    shifts = [(count, by_s) for by_s in slack for count in years]
    taken_s, found = wall_s.copy(), np.zeros(len(wall_s), dtype=bool)
    for count, by_s in shifts:
        if not found.all():
            _take(_years_on(wall_s, count) + by_s, taken_s, found, cover, step_s)
    own = span(np.array([cover.start_s, cover.end_s]), zone)
    if not found.all():
        raise InputError(
            f"covers {own}, but the scenario needs {span(timeline.edges_s, zone)} "
            f"(times in {timeline.zone}), or those days of another year",
            "Fit [time] to the file, give a longer file or, for a load, pv or meter, "
            'write gaps = "seasonal".',
        )

    kept = "the date and the sun's time"
    if not solar:
        late_s = (taken_s - wall_s) % _WEEK_S
        nearer_s = np.where(late_s > _WEEK_S / 2, _WEEK_S - late_s, -late_s)
        same_date_s, found = taken_s.copy(), np.zeros(len(wall_s), dtype=bool)
        for moved_s in nearer_s, nearer_s - np.sign(nearer_s) * _WEEK_S:
            _take(same_date_s + moved_s, taken_s, found, cover, step_s)
        kept = "weekdays and clock time"
        if not found.all():
            kept = "clock time, and weekdays where so short a file has them"
    starts_s[away] = to_true_s(taken_s, cover.clock)
    notes.append(
        f"covers {own}, so {away.sum() * timeline.step_h:,.6g} h of the scenario are "
        f"taken from the same season of another year, keeping {kept}."
    )
    breaks = [0, *np.flatnonzero(np.diff(starts_s) != step_s) + 1, len(starts_s)]
    return [
        replace(timeline, start_s=int(starts_s[start]), intervals=int(end - start))
        for start, end in pairwise(breaks)
    ]


def where_read(series: Series, timeline: Timeline, *, solar: bool) -> Array:
    """Return the series' mean level in each interval, or NaN if no year has a reading.

    Readings of other years are moved by whole weeks, to keep their weekdays and clock
    times. A `solar` series keeps its date and its time in UTC.
    """
    series.check()
    known = ~np.isnan(series.levels)
    lengths_s = np.diff(series.edges_s) * known
    read_s = np.r_[0, lengths_s.cumsum()]
    sums = np.r_[0, (np.nan_to_num(series.levels) * lengths_s).cumsum()]
    zone, step_s = ZoneInfo(timeline.zone), 60 * timeline.step_minutes
    own_s = timeline.edges_s[:-1]
    first, last = (series.edges_s[[0, -1]] - own_s[[-1, 0]]) // YEAR_S
    levels = np.full(timeline.intervals, np.nan)
    for years in sorted(range(first, last + 2), key=abs):
        starts_s = _years_on(own_s, years)
        if years and not solar:
            weeks_s = round(years * 365.25 / 7) * _WEEK_S
            starts_s = to_true_s(to_wall_s(own_s, zone) + weeks_s, zone)
        edges_s = starts_s, starts_s + step_s
        time_s = np.diff(np.interp(edges_s, series.edges_s, read_s), axis=0)[0]
        total = np.diff(np.interp(edges_s, series.edges_s, sums), axis=0)[0]
        new = np.isnan(levels) & (time_s > 0.5)
        levels[new] = total[new] / time_s[new]
    return levels


def _take(
    offered_s: Integers, taken_s: Integers, found: Mask, cover: Cover, step_s: int
) -> None:
    """Fill what is not yet `found` with those offered wall times that the file has."""
    near = (
        ~found & (offered_s > cover.start_s - DAY_S) & (offered_s < cover.end_s + DAY_S)
    )
    near[near] = cover.holds(to_true_s(offered_s[near], cover.clock), step_s)
    taken_s[near] = offered_s[near]
    found |= near


def _years_on(wall_s: Integers, years: int) -> Integers:
    """Return the same date and time in another year. 29 February becomes the 28th."""

    def seconds(months: np.ndarray) -> Integers:
        return months.astype("datetime64[s]").astype(np.int64)

    days, which = np.unique(wall_s // DAY_S, return_inverse=True)
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    moved = months + np.timedelta64(12 * years, "M")
    last_s = seconds(moved + np.timedelta64(1, "M")) - DAY_S
    dates_s = np.minimum(seconds(moved) + days * DAY_S - seconds(months), last_s)
    return dates_s[which] + wall_s % DAY_S
