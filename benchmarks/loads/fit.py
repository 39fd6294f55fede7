"""Fit the habits and the variety of homes, and write the two presets."""

import json
from dataclasses import asdict, astuple, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from commonwatt.environment.loads.buildings import BDEW_SEASONS, BUILDINGS
from commonwatt.environment.loads.days import Days
from commonwatt.environment.loads.habits import DAY_TYPES, SEASONS, Habits, Variety

from . import london, published
from .countries import COUNTRIES, Country
from .homes import generate, mean_level

PRESETS = Path(__file__).parents[2] / "config/presets"
_HEADING = "# `python -m benchmarks.loads fit` writes this file. See docs/loads.md.\n"
_FIRST_GUESS = Variety(
    starts=1.0,
    starts_spread=0.4,
    rare_peak_kw=4.0,
    small_load=1.2,
    small_load_spread=0.4,
    constant_load=0.25,
    constant_load_spread=1.5,
    rhythm_spread=0.3,
    hour_spread=0.25,
    day_spread=0.15,
)
# The report uses seeds from 0, so it does not see the draws that were fitted.
_SEEDS = range(1000, 1040)
_HOMES_A_SEED = 96
_PROFILE_ROUNDS, _VARIETY_ROUNDS = 6, 4
_LONDON_GROUPS = 30
_LEAST_COOLING_DEGREES_C = 2.0  # in the hottest month, or no cooling can be fitted


def fit(folder: Path) -> None:
    habits = {}
    for code, country in COUNTRIES.items():
        habits[code] = _first_guess(folder, country, habits.get("ES"))
    british = _fit_profile(folder, COUNTRIES["GB"], habits["GB"], rounds=3)
    variety = _fit_variety(folder, british)
    for code, country in COUNTRIES.items():
        guess = replace(habits[code], variety=variety)
        habits[code] = _fit_profile(folder, country, guess, _PROFILE_ROUNDS)
    _write_habits(habits, variety)
    _write_buildings(folder, habits["ES"])


def _first_guess(folder: Path, country: Country, spanish: Habits | None) -> Habits:
    """Return flat habits, with heating and cooling fitted to the profile's months."""
    climates = pd.read_csv(folder / "weather/monthly.csv")
    climates = climates[climates["file"].isin(country.climates)]
    habits = Habits(
        adjective=country.adjective,
        starts_by_hour=np.ones((len(SEASONS), len(DAY_TYPES), 24)),
        starts_by_month=np.ones(12),
        temp_air_c=climates.groupby("month")["temp_air_c"].mean().round(1).to_numpy(),
        homes_with_heating=country.homes_with_heating,
        homes_with_cooling=country.homes_with_cooling,
        homes_with_night_storage=country.homes_with_night_storage,
        heating_share=0,
        cooling_share_per_c=0,
        variety=_FIRST_GUESS,
    )
    level = country.profile(folder)
    degrees = _monthly_degrees(country, habits)
    rest, per_cold_c, per_hot_c = _regress(
        level.groupby(level.index.month).mean(), degrees
    )
    cooling = per_hot_c / rest
    # A cool country's profile says nothing of hot days, which other sites may have.
    if spanish and degrees["cooling"].max() < _LEAST_COOLING_DEGREES_C:
        cooling = spanish.cooling_share_per_c
        cooling *= country.homes_with_cooling / spanish.homes_with_cooling
    heating = country.heaters_part * per_cold_c * degrees["heating"].mean() / rest
    return replace(habits, heating_share=heating, cooling_share_per_c=cooling)


def _days_by_seed(country: Country, habits: Habits) -> dict[int, Days]:
    return {seed: Days(country.year, seed=seed, habits=habits) for seed in _SEEDS}


def _monthly_degrees(country: Country, habits: Habits) -> pd.DataFrame:
    """Return the mean heating and cooling degrees of a day in each month."""
    daily = np.mean(
        [
            [days.heating_degrees_c[1:366], days.cooling_degrees_c[1:366]]
            for days in _days_by_seed(country, habits).values()
        ],
        axis=0,
    )
    month = pd.date_range("2023-01-01", periods=365).month
    return pd.DataFrame(daily.T, columns=["heating", "cooling"]).groupby(month).mean()


def _regress(monthly: pd.Series, degrees: pd.DataFrame) -> np.ndarray:
    """Return the constant and the two slopes that best give the monthly levels."""
    return nnls(np.column_stack([np.ones(12), degrees]), np.asarray(monthly))[0]


def _fit_profile(folder: Path, country: Country, habits: Habits, rounds: int) -> Habits:
    """Scale the rates of starts until many homes together have the profile."""
    wanted, times = country.profile(folder), country.year.times
    day_type = Days(country.year, habits=habits).day_type[times.day_of_year]
    cells = [times.month % 12 // 3, day_type, times.hour]
    for _ in range(rounds):
        found = mean_level(_days_by_seed(country, habits), _HOMES_A_SEED)
        by_month = wanted.groupby(times.month).sum() / found.groupby(times.month).sum()
        found *= by_month.to_numpy()[times.month - 1]
        by_hour = (wanted.groupby(cells).sum() / found.groupby(cells).sum()).to_numpy()
        by_hour = by_hour.reshape(habits.starts_by_hour.shape)
        # A run lasts into the next hour, so that hour's gap also speaks for its start.
        by_hour = by_hour**0.8 * np.roll(by_hour, -1, axis=2) ** 0.2
        # Appliances make only about half of the load, so they must change by more.
        hours = habits.starts_by_hour * by_hour**1.6
        months = habits.starts_by_month * by_month.to_numpy() ** 1.5
        habits = replace(
            habits,
            starts_by_hour=hours / hours.mean(),
            starts_by_month=months / months.mean(),
        )
    print(f"{country.adjective} hours are within {np.abs(by_hour - 1).max():.1%}.")
    return habits


def _fit_variety(folder: Path, habits: Habits) -> Variety:
    """Fit the median and the spread of each statistic of the London homes."""
    measured, pv = (london.read_hourly(folder, n) for n in ("load", "pv-modelled"))
    statistics = london.per_home(measured, pv)
    # Two meters often read 0, though a home with a fridge uses more than that.
    theirs = np.log(statistics.mask(statistics == 0, 0.08) + 0.05)
    annual_kwh = measured.sum()

    def misfit(logs: np.ndarray) -> np.ndarray:
        """Return the gaps, in standard errors of the twenty homes' figures."""
        own = replace(habits, variety=Variety(*np.exp(logs)))
        groups = (
            generate(Days(london.YEAR, seed=seed, habits=own), annual_kwh, seed)
            for seed in _SEEDS[:_LONDON_GROUPS]
        )
        ours = np.log(pd.concat(london.per_home(one, pv) for one in groups) + 0.05)
        of_median = (ours.median() - theirs.median()) / theirs.sem()
        # Peaks and self-consumption decide a community's results, so they count double.
        of_median *= 1 + of_median.index.str.startswith(("Mean hour", "Self"))
        of_spread = np.log(ours.std() / theirs.std()) * np.sqrt(2 * len(theirs))
        # Twenty homes cannot settle every figure, so the guess has a small weight.
        return np.concatenate([of_median, of_spread, 1.5 * (logs - guess)])

    logs = guess = np.log(astuple(_FIRST_GUESS))
    # These are Gauss-Newton steps. The differences are wide, as draws are noisy.
    for _ in range(_VARIETY_ROUNDS):
        gaps = misfit(logs)
        slopes = [(misfit(logs + 0.2 * one) - gaps) / 0.2 for one in np.eye(len(logs))]
        logs = logs - 0.8 * np.linalg.lstsq(np.transpose(slopes), gaps)[0]
        print(f"The sum of squares of the variety's gaps was {gaps @ gaps:.1f}.")
    return Variety(*np.exp(logs).round(2).tolist())


def _write_habits(habits: dict[str, Habits], variety: Variety) -> None:
    lines = [_HEADING, f"# Fitted to {COUNTRIES['GB'].source}", "[variety]"]
    lines += [f"{key} = {value}" for key, value in asdict(variety).items()]
    for code, own in habits.items():
        keys = asdict(own)
        del keys["variety"], keys["starts_by_hour"]
        keys["source"] = f"Fitted to {COUNTRIES[code].source}"
        lines += ["", f"[countries.{code}]"]
        lines += [f"{key} = {_toml(value, 3)}" for key, value in keys.items()]
        lines += ["", f"[countries.{code}.starts_by_hour]"]
        lines += _rows(SEASONS, own.starts_by_hour, digits=2)
    (PRESETS / "habits.toml").write_text("\n".join([*lines, ""]), "utf-8")


def _write_buildings(folder: Path, spanish: Habits) -> None:
    shares = published.summary(folder, "ES", "P3.0TD")["share"].to_numpy()[:12]
    monthly = shares / pd.date_range("2025", periods=12, freq="MS").days_in_month
    rest, _, per_hot_c = _regress(monthly, _monthly_degrees(COUNTRIES["ES"], spanish))
    lines = [
        _HEADING,
        "# Fitted to the months of Red Eléctrica's final profile 3.0TD of 2025.",
        f"cooling_share_per_c = {per_hot_c / rest:.3f}",
        "",
        "# Hourly means of BDEW's standard load profiles (VDEW, 1999), from demandlib.",
        "# They are in watts for a building that uses 1,000 kWh a year.",
    ]
    for name in sorted({building.profile for building in BUILDINGS.values()}):
        lines += ["", f"[profiles.{name}]"]
        lines += _rows(BDEW_SEASONS, published.bdew(name).round().astype(int), digits=0)
    (PRESETS / "buildings.toml").write_text("\n".join([*lines, ""]), "utf-8")


def _rows(seasons: tuple[str, ...], table: np.ndarray, digits: int) -> list[str]:
    return [
        f"{season}.{day_type} = {_toml(hours, digits)}"
        for season, days in zip(seasons, table, strict=True)
        for day_type, hours in zip(DAY_TYPES, days, strict=True)
    ]


def _toml(value: str | float | np.ndarray, digits: int) -> str:
    plain = value if isinstance(value, str) else np.round(value, digits).tolist()
    return json.dumps(plain, ensure_ascii=False)
