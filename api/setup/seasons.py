"""A home's consumption in a year, estimated from readings of a part of it."""

from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.config.regions import Place
from commonwatt.environment.arrays import Array
from commonwatt.environment.loads.days import Days
from commonwatt.environment.loads.household import household_load_kwh
from commonwatt.environment.readers.choice import Entry
from commonwatt.environment.timeline import Timeline
from commonwatt.setup.joining import Joined

_HOURS_A_YEAR = 8760
_HOMES_AVERAGED = 200


def kwh_a_year(meter: Joined, entry: Entry, place: Place) -> float:
    """Return the kWh a year of a synthetic home that matches the file's months."""
    series = meter.series[entry]
    month = series.edges_s[:-1].astype("datetime64[s]").astype("datetime64[M]")
    factors = _month_factors(meter.zone, place)[month.astype(np.int64) % 12]
    read_s = np.diff(series.edges_s) * (series.levels >= 0)
    season = np.average(factors, weights=read_s) if read_s.any() else 1.0
    return float(meter.mean(entry) * _HOURS_A_YEAR / season)


@cache
def _month_factors(zone: str, place: Place) -> Array:
    """Return synthetic homes' mean load in each month, over that of the year."""
    start_s = int(datetime(2023, 1, 1, tzinfo=ZoneInfo(zone)).timestamp())
    year = Timeline(start_s, zone, 60, _HOURS_A_YEAR)
    days, rng = Days(year, *place), np.random.default_rng(0)
    homes_kwh = [
        household_load_kwh(days, annual_kwh=3500, residents=3, rng=rng)
        for _ in range(_HOMES_AVERAGED)
    ]
    kwh, month = np.mean(homes_kwh, axis=0), np.asarray(year.times.month) - 1
    return np.asarray(np.bincount(month, kwh) / np.bincount(month) / kwh.mean())
