"""What a street still shares, and who gains, as more of it rides free."""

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

RIDERS_PERCENT = range(0, 101, 20)
# By name: the strategy, its generosity, and a colour.
DONORS = {
    "Altruists": ("altruist", None, "shared"),
    "Generosity 3": ("reciprocal", 3.0, "deficit"),
    "Generosity 1.5": ("reciprocal", 1.5, "surplus"),
    "Generosity 1": ("reciprocal", 1.0, "storage"),
}


def measure(seed: int) -> pd.DataFrame:
    """A seed is one street and one year of weather, the same in all its runs."""
    runs = pd.DataFrame(
        _year(donors, riders, seed) for donors in DONORS for riders in RIDERS_PERCENT
    )
    # The first is a street of altruists, which shares all that can be shared.
    return runs.assign(shared=100 * runs["shared_kwh"] / runs["shared_kwh"][0])


def _year(donors: str, riders: int, seed: int) -> dict[str, object]:
    strategy, generosity, _ = DONORS[donors]
    changes: dict[str, float] = {"seed": seed}
    if generosity is not None:
        changes["household_defaults.strategy.generosity"] = generosity
    study = commonwatt.load(
        "free-riders", variant=f"{strategy}-{riders}", changes=changes
    )
    results = commonwatt.run(study)
    gains = results.groups.query("by == 'strategy'").set_index("group")["joining_gain"]
    return {
        "seed": seed,
        "Donors": donors,
        "riders": riders,
        "shared_kwh": results.market["traded_kwh"],
        "donor": gains.get(strategy),
        "free rider": gains.get("free_rider"),
    }


def passages(runs: pd.DataFrame) -> dict[str, str]:
    def by_riders(column: str) -> pd.DataFrame:
        table = cells(runs, column, ["Donors", "riders"]).unstack().loc[list(DONORS)]
        return table.reindex(columns=RIDERS_PERCENT).add_suffix("%")

    gains = pd.concat(
        {who: by_riders(who) for who in ("donor", "free rider")}, names=["Gain of a"]
    )
    most_kwh = cells(runs[runs["riders"] == 0], "shared_kwh", ["Donors"], digits=0)
    return {
        "most": f"A street of altruists shares {most_kwh['Altruists']} kWh a year.",
        "shared": markdown(by_riders("shared")),
        "gains": markdown(gains),
    }


def figure(runs: pd.DataFrame) -> Figure:
    drawn = new_figure("free-riders", 4.6)
    panels = drawn.subplot_mosaic([["shared", "shared"], ["donor", "free rider"]])
    panels["free rider"].sharey(panels["donor"])
    for column, axes in panels.items():
        for name, (*_, colour) in DONORS.items():
            own = runs[runs["Donors"] == name]
            draw_curve(axes, own, "riders", column, label=name, colour=COLOURS[colour])
        title, unit = (
            ("Energy shared", "% of the most")
            if column == "shared"
            else (f"A {column}'s gain", "EUR a year")
        )
        dress(axes, x="Free riders, %", y=unit)
        axes.set_title(title, **text_style())
        axes.set_xticks(RIDERS_PERCENT)
    add_legend(drawn, panels["shared"], columns=4)
    return drawn
