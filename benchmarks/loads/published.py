"""Published load profiles, each as an hourly calendar year with a mean of 1.

The files in `profiles/` are summaries with the columns `profile`, `measure`, `season`,
`days`, `month`, `hour` and `share`. They hold each month's share of the year, and each
hour's share of a weekday and of a weekend day, in winter and in summer. The files in
`meters/` are the operators' own.
"""

from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from commonwatt.config.schema.tariff import public_holidays
from commonwatt.environment.loads.buildings import BDEW_SEASONS
from commonwatt.environment.loads.days import WORKDAY, day_types

from . import london
from .homes import calendar_year

SPAIN = calendar_year(2021, "Europe/Madrid")
PORTUGAL = calendar_year(2023, "Europe/Lisbon")
ITALY = calendar_year(2023, "Europe/Rome")
GERMANY = calendar_year(2023, "Europe/Berlin")
SUMMARY_MONTHS = {"winter": (12, 1, 2), "summer": (6, 7, 8)}
_SUMMARIES = {
    "ES": "spain-ree-final-2025.csv",
    "PT": "portugal-btn-2023.csv",
    "IT": "italy-arera-households.csv",
}


def summary(folder: Path, country: str, profile: str) -> pd.DataFrame:
    table = pd.read_csv(folder / "profiles" / _SUMMARIES[country], comment="#")
    return table[table["profile"] == profile]


def summarised(level: pd.Series, like: pd.DataFrame) -> np.ndarray:
    """Return a year's shares for the rows of a summary."""
    times = level.index
    shares = [level.groupby(times.month).sum() / level.sum()]
    for season, days in like[["season", "days"]].dropna().drop_duplicates().to_numpy():
        part = level[_is_in(times, season, days)]
        by_hour = part.groupby(part.index.hour).mean()
        shares.append(by_hour / by_hour.sum())
    return np.concatenate(shares)


def spain(folder: Path) -> pd.Series:
    """Return the initial profile 2.0TD of 2021, adjusted to the final one of 2025."""
    sheet = pd.read_excel(
        folder / "meters/ree-profiles-2021.xlsx", 1, header=1, engine="calamine"
    )
    level = pd.Series(sheet["P2.0TD,0m,d,h"].to_numpy()[:8760], SPAIN.times)
    return _adjusted(level, summary(folder, "ES", "P2.0TD"))


def portugal_in_full(folder: Path, column: str) -> pd.Series:
    """Return a BTN profile's hours from 20 March to 31 October."""
    table = pd.read_csv(folder / "meters/btn-profiles-2023.csv", sep=";", decimal=",")
    hourly = table[column].to_numpy().reshape(-1, 4).sum(axis=1)
    times = pd.date_range("2023-03-20", periods=len(hourly), freq="h", tz=PORTUGAL.zone)
    return pd.Series(hourly * 8760 / 1000, times)


def portugal(folder: Path) -> pd.Series:
    """Return BTN C: the full profile where it is at hand, and elsewhere its summary."""
    shares, full = summary(folder, "PT", "BTN C"), portugal_in_full(folder, "BTN C")
    level = _from_summary(PORTUGAL.times, "PT", shares)
    level[full.index] = full.to_numpy()
    return _adjusted(level, shares)


def italy(folder: Path) -> pd.Series:
    shares = summary(folder, "IT", "mean of 19 regions")
    return _from_summary(ITALY.times, "IT", shares)


def germany(_: Path) -> pd.Series:
    from demandlib.bdew import H25

    quarters = pd.date_range("2023-01-01", periods=4 * 8760, freq="15min")
    profile = H25(quarters, holidays=public_holidays("DE", [2023]))
    hourly = pd.Series(profile.to_numpy(), quarters).resample("h").mean()
    level = hourly[GERMANY.times.tz_localize(None)].set_axis(GERMANY.times)
    return level / level.mean()


def britain(folder: Path) -> pd.Series:
    """Return the sum of the London homes, smoothed because twenty homes are few."""
    total = london.read_hourly(folder, "load").sum(axis=1)
    return total.rolling(3, 1, center=True, win_type="triang").mean() / total.mean()


def bdew(profile: str) -> np.ndarray:
    """Return a profile of 1999 in W for 1,000 kWh a year, as seasons x days x hours."""
    # demandlib's own reader turns every warning into an error, and pandas 3.1 warns.
    with (files("demandlib") / "bdew/bdew_data/selp_series.csv").open() as file:
        quarters = pd.read_csv(file)
    quarters["hour"] = quarters.index // 4 % 24
    kw = quarters.groupby(["period", "weekday", "hour"])[profile.lower()].mean()
    return 1000 * np.array([[kw[s, day] for day in (1, 6, 7)] for s in BDEW_SEASONS])


def _is_in(times: pd.DatetimeIndex, season: str, days: str) -> np.ndarray:
    is_weekend = times.day_of_week >= 5
    return times.month.isin(SUMMARY_MONTHS[season]) & (
        is_weekend == (days == "weekend")
    )


def _from_summary(
    times: pd.DatetimeIndex, country: str, shares: pd.DataFrame
) -> pd.Series:
    """Make a year from a summary alone. All types of day use the same energy."""
    dates = times.tz_localize(None).to_numpy("datetime64[D]")
    is_day_off = day_types(dates, country) != WORKDAY
    by_hour = shares.set_index(["season", "days"]).sort_index(kind="stable")["share"]
    winter, summer = (
        np.where(
            is_day_off,
            by_hour[season, "weekend"].to_numpy()[times.hour],
            by_hour[season, "weekday"].to_numpy()[times.hour],
        )
        for season in SUMMARY_MONTHS
    )
    # The months between winter and summer get a blend of the two.
    summery = np.array([0, 0, 1, 2, 3, 4, 4, 4, 3, 2, 1, 0])[times.month - 1] / 4
    return _adjusted(pd.Series(winter + summery * (summer - winter), times), shares)


def _adjusted(level: pd.Series, shares: pd.DataFrame) -> pd.Series:
    """Scale a year's months and hours in turn, until it has the summary's shares."""
    times = level.index
    for _ in range(5):
        rows = shares.assign(factor=shares["share"] / summarised(level, shares))
        factor = rows["factor"].to_numpy()[:12][times.month - 1]
        for (season, days), hours in rows.groupby(["season", "days"]):
            by_hour = hours["factor"].to_numpy()[times.hour]
            factor = factor * np.where(_is_in(times, season, days), by_hour, 1)
        level = level * factor
    return level / level.mean()
