"""The countries that habits are fitted for: their sources, and what is assumed."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from commonwatt.environment.timeline import Timeline

from . import london, published


class Country(NamedTuple):
    adjective: str
    year: Timeline
    profile: Callable[[Path], pd.Series]
    source: str
    # The files in `weather/monthly.csv` whose mean stands for the country's climate.
    climates: list[str]
    homes_with_heating: float
    homes_with_cooling: float
    homes_with_night_storage: float
    # The part of the winter's rise that is due to heaters. All homes share the rest.
    heaters_part: float


COUNTRIES = {
    # INE's survey of households and the environment of 2008 found electric heating or a
    # heat pump in 25% of homes, and air conditioning in 35.5%.
    "ES": Country(
        "Spanish",
        published.SPAIN,
        published.spain,
        "Red Eléctrica's profile 2.0TD: the final one of 2025 by month and for winter "
        "and summer days, and the initial one of 2021 for the other days.",
        ["barcelona.epw", "valencia.epw", "extremadura-pvgis-hourly-2023.csv"],
        homes_with_heating=0.25,
        homes_with_cooling=0.355,
        homes_with_night_storage=0.02,
        heaters_part=0.6,
    ),
    "PT": Country(
        "Portuguese",
        published.PORTUGAL,
        published.portugal,
        "E-REDES's profile BTN C of 2023.",
        ["lisbon.epw", "porto.epw", "evora.epw"],
        homes_with_heating=0.5,
        homes_with_cooling=0.2,
        homes_with_night_storage=0.02,
        heaters_part=0.6,
    ),
    # ISTAT's survey of households' energy use of 2013 found air conditioning in 30%.
    "IT": Country(
        "Italian",
        published.ITALY,
        published.italy,
        "ARERA's mean hourly withdrawal of households with 1.5 to 3 kW, as the mean of "
        "19 regions (undated).",
        ["piedmont-pvgis-tmy.json", "sicily-pvgis-tmy.csv"],
        homes_with_heating=0.2,
        homes_with_cooling=0.3,
        homes_with_night_storage=0,
        heaters_part=0.4,
    ),
    "DE": Country(
        "German",
        published.GERMANY,
        published.germany,
        "BDEW's standard household profile H25 of 2025, from demandlib.",
        ["aachen-pvgis-hourly-2020.json"],
        homes_with_heating=0.1,
        homes_with_cooling=0.3,
        homes_with_night_storage=0,
        heaters_part=0.3,
    ),
    # One of the twenty London homes has night storage.
    "GB": Country(
        "British",
        london.YEAR,
        published.britain,
        "20 homes of Low Carbon London in 2013 (UK Power Networks, CC BY).",
        ["london-gatwick.epw"],
        homes_with_heating=0.15,
        homes_with_cooling=0.3,
        homes_with_night_storage=0.05,
        heaters_part=0.3,
    ),
}
