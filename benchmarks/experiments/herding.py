"""How prices swing and peaks grow, as more vehicles follow yesterday's price."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import commonwatt
from commonwatt.runs.views.figures.frame import (
    add_legend,
    dress,
    new_figure,
    text_style,
)
from commonwatt.runs.views.figures.palette import COLOURS

from .estimates import cells, draw_curve, markdown

FOLLOWERS_PERCENT = range(0, 101, 20)
# By name: the variant, and a colour.
REMEDIES = {
    "None": ("none", "deficit"),
    "Day-ahead market": ("day_ahead", "storage"),
    "Random timing": ("random", "shared"),
}
# By column: its title, its unit and its decimals.
FIGURES = {
    "correlation": ("Today's price against yesterday's", "correlation", 2),
    "peak_kw": ("The day's highest import", "kW", 0),
    "swing": ("Day-to-day swing of the price", "cents per kWh", 1),
    "bill": ("The community's cost", "EUR a day", 1),
}
SETTLING_DAYS = 7
BUY, SELL = 0.20, 0.05


def measure(seed: int) -> pd.DataFrame:
    """A seed is one street and its weather, the same in all its runs."""
    study = commonwatt.load("herding", changes={"seed": seed})
    return pd.DataFrame(
        {"seed": seed, "Remedy": remedy, "followers": followers}
        | figures_of(commonwatt.run(study.with_variant(f"{variant}-{followers}")))
        for remedy, (variant, _) in REMEDIES.items()
        for followers in FOLLOWERS_PERCENT
    )


def figures_of(results: commonwatt.Results) -> dict[str, float]:
    """Return the figures of the days after the first week."""
    by_day = {
        name: column.to_numpy().reshape(-1, 24)[SETTLING_DAYS:]
        for name, column in results.intervals.items()
    }
    imported = by_day["grid_import_kwh"] - by_day["grid_export_kwh"]
    cost = np.where(imported > 0, BUY, SELL) * imported
    # The rule's price for what the meters have read, in whichever market it was traded.
    ratio = np.minimum(by_day["generation_kwh"] / by_day["load_kwh"], 1)[:, 9:18]
    price = BUY * SELL / ((BUY - SELL) * ratio + SELL)
    unusual = price - price.mean(axis=0)
    return {
        "swing": 100 * abs(np.diff(price, axis=0)).mean(),
        "correlation": np.corrcoef(unusual[:-1].ravel(), unusual[1:].ravel())[0, 1],
        "peak_kw": imported.max(axis=1).mean(),
        "bill": cost.sum(axis=1).mean(),
    }


def passages(runs: pd.DataFrame) -> dict[str, str]:
    def by_followers(column: str, digits: int) -> pd.DataFrame:
        table = cells(runs, column, ["Remedy", "followers"], digits).unstack()
        return table.loc[list(REMEDIES)].add_suffix("%")

    return {
        column: markdown(by_followers(column, digits))
        for column, (*_, digits) in FIGURES.items()
    }


def figure(runs: pd.DataFrame) -> Figure:
    drawn = new_figure("herding", 3.0)
    panels = drawn.subplots(1, 2)
    for axes, (column, (title, unit, _)) in zip(panels, FIGURES.items(), strict=False):
        for name, (_, colour) in REMEDIES.items():
            own = runs[runs["Remedy"] == name]
            draw_curve(
                axes, own, "followers", column, label=name, colour=COLOURS[colour]
            )
        dress(axes, x="Followers, %", y=unit)
        axes.set_title(title, **text_style())
    add_legend(drawn, panels[0], columns=3)
    return drawn
