"""Print the statistics of generated homes beside those of measured ones.

    python benchmarks/load_statistics.py FOLDER

FOLDER holds `load.csv` (kWh of London homes in each half hour of 2013, a column for
each) and `pv-modelled.csv` (hourly output in the columns `london` and `lisbon`). In
both, `time` is the start of the interval, with its UTC offset.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from commonwatt.environment.loads.days import Days
from commonwatt.environment.loads.household import household_load_kwh
from commonwatt.environment.randomness import stream
from commonwatt.environment.timeline import Timeline

YEAR = Timeline.starting("2013-01-01T00:00", "Europe/London", 60, 8760)
LONDON = (51.5, -0.1)
LISBON = (38.7, -9.1)
WINTER = YEAR.times.month.isin((12, 1, 2))
SUMMER = YEAR.times.month.isin((6, 7, 8))


def read_hourly(file: Path) -> pd.DataFrame:
    table = pd.read_csv(file, index_col="time")
    table.index = pd.to_datetime(table.index, utc=True)
    return table.resample("h").sum().set_axis(YEAR.times)


def generate(days: Days, annual_kwh: pd.Series, seed: int) -> pd.DataFrame:
    """A twin of each home. Nobody recorded who lived there, so the defaults apply."""
    homes = {}
    for name, kwh in annual_kwh.items():
        residents = min(max(round(kwh / 1200), 1), 5)
        homes[name] = household_load_kwh(
            days,
            annual_kwh=kwh,
            residents=residents,
            away=(residents + 1) // 2,
            rng=stream(seed, name, "load"),
        )
    return pd.DataFrame(homes, index=YEAR.times)


def self_consumption(homes: pd.DataFrame, pv: pd.Series) -> pd.Series:
    """The part of its PV that each home uses, if the PV makes its annual kWh."""
    return np.minimum(homes, np.outer(pv / pv.sum(), homes.sum())).sum() / homes.sum()


def coincidence(load_kwh: np.ndarray) -> float:
    return load_kwh.sum(axis=1).max() / load_kwh.max(axis=0).sum()


def per_home(homes: pd.DataFrame, pv: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Largest hour, kWh": homes.max(),
            "Mean hour / largest hour": homes.mean() / homes.max(),
            "Mean hour / 99th percentile": homes.mean() / homes.quantile(0.99),
            "Self-consumption, London PV": self_consumption(homes, pv["london"]),
            "Self-consumption, Lisbon PV": self_consumption(homes, pv["lisbon"]),
        }
    )


def of_group(homes: pd.DataFrame, pv: pd.DataFrame) -> pd.Series:
    total = homes.sum(axis=1)
    by_hour = total.groupby(total.index.hour).mean() / total.mean()
    own_peak_h = homes.groupby(homes.index.hour).mean().idxmax()
    load_kwh, count = homes.to_numpy(), homes.shape[1]
    rng = np.random.default_rng(0)
    tens = [load_kwh[:, rng.permutation(count)[:10]] for _ in range(200)]
    pairs = np.corrcoef(load_kwh.T)[np.triu_indices(count, 1)]
    as_one = total.to_frame()
    return pd.Series(
        {
            "Coincidence factor": coincidence(load_kwh),
            "Coincidence factor of 10 homes": np.median(list(map(coincidence, tens))),
            "Mean hour / largest hour": total.mean() / total.max(),
            "Clock hour with the highest mean": by_hour.idxmax(),
            "That hour / mean hour": by_hour.max(),
            "Homes that peak from 17:00 to 24:00": (own_peak_h >= 17).sum(),
            "Median correlation of two homes": np.median(pairs),
            "Self-consumption, London PV": self_consumption(as_one, pv["london"])[0],
            "Self-consumption, Lisbon PV": self_consumption(as_one, pv["lisbon"])[0],
            "December-February / June-August": winter_to_summer(total),
        }
    )


def winter_to_summer(load_kwh: pd.Series) -> float:
    return load_kwh[WINTER].mean() / load_kwh[SUMMER].mean()


def figure(value: float) -> str:
    if value == round(value):
        return f"{value:.0f}"
    return f"{value:.3f}" if value < 1 else f"{value:.2f}"


def spread(values: pd.Series, low: float, high: float) -> str:
    """The median, and two other quantiles in brackets."""
    middle, below, above = map(figure, values.quantile([0.5, low, high]))
    return f"{middle} ({below}-{above})"


def span(lowest: pd.Series, highest: pd.Series) -> pd.Series:
    return lowest.map(figure) + "-" + highest.map(figure)


def print_table(title: str, columns: dict[str, pd.Series]) -> None:
    print(f"| {title} | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for name, cells in pd.DataFrame(columns).iterrows():
        print(f"| {name} | {' | '.join(cells)} |")
    print()


def milliseconds_a_home(homes: int = 1000) -> float:
    year = Timeline.starting("2013-01-01T00:00", "Europe/London", 15, 35_040)
    days = Days(year, *LONDON)
    began = time.process_time()
    for home in range(homes):
        rng = stream(0, str(home), "load")
        household_load_kwh(days, annual_kwh=3500, residents=3, away=2, rng=rng)
    return 1000 * (time.process_time() - began) / homes


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=21)
    options = parser.parse_args()
    measured = read_hourly(options.folder / "load.csv")
    pv = read_hourly(options.folder / "pv-modelled.csv")
    days = Days(YEAR, *LONDON)
    groups = [generate(days, measured.sum(), seed) for seed in range(options.seeds)]

    theirs = per_home(measured, pv)
    ours = pd.concat({seed: per_home(group, pv) for seed, group in enumerate(groups)})
    by_seed = ours.groupby(level=0)
    print_table(
        "Each home: median (quartiles)",
        {
            "Measured": theirs.apply(spread, args=(0.25, 0.75)),
            "Generated": ours.apply(spread, args=(0.25, 0.75)),
            "Measured range": span(theirs.min(), theirs.max()),
            "Generated range": span(by_seed.min().median(), by_seed.max().median()),
        },
    )
    together = pd.DataFrame([of_group(group, pv) for group in groups])
    print_table(
        "The homes together",
        {
            "Measured": of_group(measured, pv).map(figure),
            "Generated: median (5-95% of seeds)": together.apply(
                spread, args=(0.05, 0.95)
            ),
        },
    )
    south = generate(Days(YEAR, *LISBON), measured.sum(), seed=0).sum(axis=1)
    print(f"December-February / June-August in Lisbon: {winter_to_summer(south):.2f}")
    print(f"CPU time for a quarter-hourly year: {milliseconds_a_home():.1f} ms a home")


if __name__ == "__main__":
    main()
