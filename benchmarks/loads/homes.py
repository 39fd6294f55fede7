"""Groups of generated homes, for a calendar year."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from commonwatt.environment.loads.days import Days
from commonwatt.environment.loads.household import household_load_kwh, usual_residents
from commonwatt.environment.randomness import stream
from commonwatt.environment.timeline import Timeline

# A group that stands for a country has homes of one to five residents, mostly small.
ANNUAL_KWH = (1400, 2000, 2400, 2800, 3200, 3600, 4400, 5600)


def calendar_year(year: int, zone: str) -> Timeline:
    return Timeline.starting(f"{year}-01-01", zone, 60, 1).years(1)


def generate(days: Days, annual_kwh: Iterable[float], seed: int) -> pd.DataFrame:
    """Return hours x homes. Each home states only its kWh a year, as on a bill."""
    homes = [
        household_load_kwh(
            days,
            annual_kwh=kwh,
            residents=usual_residents(kwh),
            rng=stream(seed, str(number), "load"),
        )
        for number, kwh in enumerate(annual_kwh)
    ]
    return pd.DataFrame(np.array(homes).T, index=days.timeline.times)


def mean_level(days_by_seed: dict[int, Days], homes_each: int) -> pd.Series:
    """Return the sum of many homes, divided by its mean."""
    annual_kwh = np.resize(ANNUAL_KWH, homes_each)
    total = sum(
        generate(days, annual_kwh, seed).sum(axis=1)
        for seed, days in days_by_seed.items()
    )
    return total / total.mean()
