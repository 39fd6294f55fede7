"""The filling of the seasons that a meter did not measure, with every reading kept.

Arrays have a value for each interval of a timeline, and NaN where there is no reading.
"""

from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.config.regions import Place
from commonwatt.environment.arrays import Array, Integers, Mask, fraction
from commonwatt.environment.loads.days import Days
from commonwatt.environment.loads.household import household_load_kwh
from commonwatt.environment.readers.clock_changes import to_true_s, to_wall_s
from commonwatt.environment.readers.stamps import DAY_S
from commonwatt.environment.timeline import Timeline

_HOMES_AVERAGED = 200


def usual_load(timeline: Timeline, place: Place | None) -> Array:
    """Return the mean load of the country's homes in each interval, about 1 on average.

    It varies only by month and by hour of the day.
    """
    return _by_month_and_hour(timeline.zone, place)[_month_and_hour(timeline)]


@lru_cache(maxsize=8)
def _by_month_and_hour(zone: str, place: Place | None) -> Array:
    start_s = int(datetime(2023, 1, 1, tzinfo=ZoneInfo(zone)).timestamp())
    year = Timeline(start_s, zone, 60, 8760)
    days, rng = Days(year, *(place or (None, None))), np.random.default_rng(0)
    kwh = np.zeros(year.intervals)
    for _ in range(_HOMES_AVERAGED):
        kwh += household_load_kwh(days, annual_kwh=3000, residents=3, rng=rng)
    cell = _month_and_hour(year)
    return np.asarray(np.bincount(cell, kwh) / np.bincount(cell) / kwh.mean())


def _month_and_hour(timeline: Timeline) -> Integers:
    wall_s = _wall_s(timeline)
    month = wall_s.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12
    return np.asarray(24 * month + wall_s // 3600 % 24)


@lru_cache(maxsize=4)
def _wall_s(timeline: Timeline) -> Integers:
    return to_wall_s(timeline.edges_s[:-1], ZoneInfo(timeline.zone))


def filled_load(kwh: Array, usual: Array, timeline: Timeline) -> Array:
    """Return a load whose missing days are its own days, scaled to their new season.

    A missing day repeats a day that was read, on the same weekday if there is one. Each
    interval is scaled by the `usual` load then, over that on the day that it repeats.
    """
    missing = np.isnan(kwh)
    wall_s = _wall_s(timeline)
    day = wall_s // DAY_S - wall_s[0] // DAY_S
    is_whole = np.bincount(day, missing) == 0
    moved_s = wall_s + DAY_S * (_days_to_repeat(is_whole)[day] - day)
    from_start_s = to_true_s(moved_s, ZoneInfo(timeline.zone)) - timeline.start_s
    source = (from_start_s // (60 * timeline.step_minutes)).clip(0, len(kwh) - 1)
    relative = kwh / usual
    repeated = np.nan_to_num(relative[source], nan=float(np.nanmean(relative)))
    return np.where(missing, repeated * usual, kwh)


def _days_to_repeat(is_whole: Mask) -> Integers:
    """Return for each day the day that stands for it, which is itself if it was read.

    The nearest in season is chosen, but none is repeated twice before all have been
    once, so that no single week decides the level of many months.
    """
    days, read = np.arange(len(is_whole)), np.flatnonzero(is_whole)
    if not read.size:
        return days
    missing = days[~is_whole]
    apart = abs(missing[:, None] - read) % 365
    apart = np.minimum(apart, 365 - apart)
    cost = apart + 1e6 * ((missing[:, None] - read) % 7 != 0)
    uses = np.zeros(len(read))
    for at in np.argsort(apart.min(axis=1), kind="stable"):
        best = np.argmin(cost[at] + 365 * uses)
        days[missing[at]] = read[best]
        uses[best] += 1
    return days


def filled_generation(kwh: Array, sun: Array, timeline: Timeline) -> Array:
    """Return a PV output whose missing intervals follow the site's weather.

    `sun` is the output of any array in that weather. It is scaled to give as much as
    the readings do in their own months and hours.
    """
    read = ~np.isnan(kwh)
    expected = _smoothed(sun, timeline)[read].sum()
    return np.where(read, kwh, sun * (kwh[read].sum() / expected if expected else 0.0))


def _smoothed(values: Array, timeline: Timeline) -> Array:
    cell = _month_and_hour(timeline)
    return np.asarray(np.bincount(cell, values)[cell] / np.bincount(cell)[cell])


def filled_meter(
    import_kwh: Array, export_kwh: Array, usual: Array, sun: Array, timeline: Timeline
) -> tuple[Array, Array]:
    """Return the import and export of a home with PV, with the missing seasons filled.

    The readings are first split into load and PV. The load in daylight is taken to
    stand to that in the dark as the `usual` load does, and the PV is what then explains
    each day's net import. The two are filled apart, and netted again.
    """
    net_kwh = import_kwh - export_kwh
    read, shape = ~np.isnan(net_kwh), _smoothed(sun, timeline)
    dark, light = read & (shape == 0), read & (shape > 0)
    level = net_kwh[dark].sum() / usual[dark].sum() if dark.any() else 0.0
    day = _wall_s(timeline) // DAY_S - _wall_s(timeline)[0] // DAY_S
    made_kwh = np.bincount(day, np.where(light, level * usual - net_kwh, 0)).clip(min=0)
    share = fraction(shape, of=np.bincount(day, shape * light).astype(float)[day])
    pv_kwh = np.where(read, np.maximum(made_kwh[day] * share, -net_kwh), np.nan)
    net_kwh = filled_load(net_kwh + pv_kwh, usual, timeline)
    net_kwh -= filled_generation(pv_kwh, sun, timeline)
    return (
        np.where(np.isnan(import_kwh), net_kwh.clip(min=0), import_kwh),
        np.where(np.isnan(export_kwh), (-net_kwh).clip(min=0), export_kwh),
    )
