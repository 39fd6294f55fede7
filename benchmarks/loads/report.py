"""Compare generated loads with published and measured ones, in docs/loads.md."""

from pathlib import Path

import numpy as np
import pandas as pd

from commonwatt.environment.loads.buildings import building_load_kwh
from commonwatt.environment.loads.days import Days
from commonwatt.environment.randomness import stream
from commonwatt.environment.weather.files import read_weather_years

from ..validation.page import rewrite_page
from ..validation.study import Cells
from ..validation.tables import markdown
from . import london, published
from .countries import COUNTRIES
from .homes import ANNUAL_KWH, calendar_year, generate, mean_level

_SEEDS = range(21)
_HOMES_A_SEED = 96
# The figures of 106 measured Spanish homes. Nothing may be fitted to them.
_SPANISH_HOMES = {
    "Mean at 14:00 / mean hour": "1.43",
    "Mean in January / mean hour": "1.38",
    "Self-consumption of single homes": "0.29 to 0.46",
}


def report(folder: Path) -> None:
    tables = {
        "countries": _countries(folder),
        "london": _london(folder),
        "sites": _sites(folder),
        "spanish-homes": _spanish_homes(folder),
        "buildings": _buildings(folder),
    }
    passages = {mark: markdown(cells) for mark, cells in tables.items()}
    rewrite_page("loads", passages)
    print(*passages.values(), sep="\n\n")


def _gaps(ours: np.ndarray, theirs: np.ndarray) -> str:
    gaps = np.abs(np.asarray(ours) / np.asarray(theirs) - 1)
    return f"{gaps.mean():.1%} ({gaps.max():.1%})"


def _countries(folder: Path) -> Cells:
    cells = [["Habits", "Months", "Hours, by season and type of day"]]
    for country in COUNTRIES.values():
        days = {seed: Days(country.year, seed=seed) for seed in _SEEDS}
        levels, times = (
            (mean_level(days, _HOMES_A_SEED), country.profile(folder)),
            country.year.times,
        )
        hours = [times.month % 12 // 3, days[0].day_type[times.day_of_year], times.hour]
        gaps = [
            _gaps(*(one.groupby(by).mean() for one in levels))
            for by in (times.month, hours)
        ]
        cells.append([country.adjective, *gaps])
    return cells


def _london(folder: Path) -> Cells:
    measured, pv = (london.read_hourly(folder, n) for n in ("load", "pv-modelled"))
    groups = [
        generate(Days(london.YEAR, seed=seed), measured.sum(), seed) for seed in _SEEDS
    ]
    ends = [0.5, 0, 1]
    theirs = london.per_home(measured, pv).quantile(ends)
    ours = pd.concat(london.per_home(group, pv).quantile(ends) for group in groups)
    ours = ours.groupby(level=0, sort=False).median()
    cells = [["", "Measured", "Generated"]]
    cells += [[name, _span(theirs[name]), _span(ours[name])] for name in theirs]
    together = pd.DataFrame([london.of_group(group, pv) for group in groups])
    return cells + [
        [name, f"{figure:.3g}", _span(together[name].quantile([0.5, 0.05, 0.95]))]
        for name, figure in london.of_group(measured, pv).items()
    ]


def _span(figures: pd.Series) -> str:
    return "{:.3g} ({:.2g} to {:.2g})".format(*figures)


def _at(folder: Path, weather_file: str, zone: str) -> Days:
    [weather] = read_weather_years((folder / "weather" / weather_file,)).values()
    year = calendar_year(2023, zone)
    return Days(year, weather.latitude, weather.longitude, weather=weather)


def _sites(folder: Path) -> Cells:
    """Compare homes in a real year's weather with a national or regional profile."""
    cells = [
        [
            "Weather",
            "Profile",
            "Months",
            "Hours of winter and summer days",
            "January",
            "August",
        ]
    ]
    for place, file, code, profile in (
        ("Piedmont", "piedmont-pvgis-tmy.json", "IT", "Lombardia"),
        ("Sicily", "sicily-pvgis-tmy.csv", "IT", "Sicilia"),
        ("Barcelona", "barcelona.epw", "ES", "P2.0TD"),
        ("Valencia", "valencia.epw", "ES", "P2.0TD"),
        ("Lisbon", "lisbon.epw", "PT", "BTN C"),
    ):
        level = mean_level({0: _at(folder, file, COUNTRIES[code].year.zone)}, 2000)
        shares = published.summary(folder, code, profile)
        ours, theirs = published.summarised(level, shares), shares["share"].to_numpy()
        months = [
            f"{ours[m] * 365 / 31:.2f} against {theirs[m] * 365 / 31:.2f}"
            for m in (0, 7)
        ]
        gaps = [
            _gaps(ours[part], theirs[part]) for part in (slice(12), slice(12, None))
        ]
        cells.append([place, profile, *gaps, *months])
    return cells


def _spanish_homes(folder: Path) -> Cells:
    year = calendar_year(2023, "Europe/Madrid")
    homes = pd.concat(
        [generate(Days(year, seed=s), np.resize(ANNUAL_KWH, 106), s) for s in _SEEDS],
        axis=1,
    )
    level = homes.sum(axis=1) / homes.sum(axis=1).mean()
    # Spain's year begins an hour before Lisbon's, whose PV stands in for Spain's.
    pv = london.read_hourly(folder, "pv-modelled")["lisbon"].to_numpy()
    own_use = london.self_consumption(homes.to_numpy(), np.roll(pv, 1))
    ours = [
        f"{level[year.times.hour == 14].mean():.2f}",
        f"{level[year.times.month == 1].mean():.2f}",
        "{:.2f} to {:.2f}".format(*np.quantile(own_use, [0.05, 0.95])),
    ]
    rows = zip(_SPANISH_HOMES.items(), ours, strict=True)
    return [["", "Measured", "Generated"], *([*row, figure] for row, figure in rows)]


def _buildings(folder: Path) -> Cells:
    def level(days: Days, *shapes: str) -> pd.Series:
        kwh = sum(
            building_load_kwh(days, shape=one, annual_kwh=1, rng=stream(n, one, "load"))
            for one in shapes
            for n in _SEEDS
        )
        return pd.Series(kwh / kwh.mean(), days.timeline.times)

    cells = [["Generated", "Profile", "Months", "Hours"]]
    for code, profile in (("ES", "P3.0TD"), ("PT", "BTN A")):
        days, shares = (
            Days(COUNTRIES[code].year),
            published.summary(folder, code, profile),
        )
        mix = level(days, "office", "shop", "bar", "restaurant")
        ours, theirs = published.summarised(mix, shares), shares["share"].to_numpy()
        gaps = [
            _gaps(ours[part], theirs[part]) for part in (slice(12), slice(12, None))
        ]
        cells.append(
            ["Offices, shops, bars and restaurants in equal parts", profile, *gaps]
        )
    theirs = published.portugal_in_full(folder, "IP")
    ours = level(Days(published.PORTUGAL), "street_lighting")[theirs.index]
    months = _gaps(*(one.groupby(one.index.month).sum() for one in (ours, theirs)))
    moved = (ours - theirs).abs().sum() / 2 / theirs.sum()
    hours = f"{moved:.1%} of the energy is in another hour"
    return [*cells, ["Street lighting", "IP, March to October", months, hours]]
