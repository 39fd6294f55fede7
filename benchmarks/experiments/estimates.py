"""Means over seeds with their 95% intervals, as a table's cells or as a curve."""

import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import t


def estimate(runs: pd.DataFrame, column: str, by: list[str]) -> pd.DataFrame:
    """Student's interval. Rows of one seed are not independent, so each counts once."""
    of_seed = runs.groupby([*by, "seed"], sort=False)[column].mean()
    seeds = of_seed.groupby(by, sort=False)
    margin = seeds.sem() * t.ppf(0.975, seeds.count() - 1)
    return pd.DataFrame({"mean": seeds.mean(), "margin": margin}).dropna()


def cells(runs: pd.DataFrame, column: str, by: list[str], digits: int = 1) -> pd.Series:
    def cell(row: pd.Series) -> str:
        text = f"{row['mean']:z,.{digits}f} ± {row['margin']:,.{digits}f}"
        return text.replace("-", "\N{MINUS SIGN}")

    return estimate(runs, column, by).apply(cell, axis=1)


def markdown(table: pd.DataFrame) -> str:
    """The index's names head the first columns."""
    rule = "|---" * table.index.nlevels + "|--:" * len(table.columns) + "|"
    flat = table.fillna("").reset_index()
    head, *rows = (
        f"| {' | '.join(map(str, row))} |" for row in [flat.columns, *flat.to_numpy()]
    )
    return "\n".join([head, rule, *rows])


def draw_curve(
    axes: Axes, runs: pd.DataFrame, x: str, y: str, *, label: str, colour: str
) -> None:
    mean, margin = (column for _, column in estimate(runs, y, [x]).items())
    axes.plot(mean, color=colour, linewidth=1.4, label=label)
    axes.fill_between(
        mean.index, mean - margin, mean + margin, color=colour, alpha=0.25, linewidth=0
    )
