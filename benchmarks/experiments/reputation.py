"""How many homes still give after a year of imitation, with and without reputation."""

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

RULES = {"donation": "deficit", "reputation": "shared"}  # with their colours
ROOFS = {"small": "0.5 to 1.5 kWp", "large": "1 to 3 kWp"}
WEEKS, LAST_WEEKS = 52, 13


def measure(seed: int) -> pd.DataFrame:
    """A seed is one street, its weather and its first free riders, in all its runs."""
    rows = []
    for roofs, label in ROOFS.items():
        for rule in RULES:
            study = commonwatt.load(
                "reputation", variant=f"{rule}-{roofs}", changes={"seed": seed}
            )
            model = commonwatt.Community(study, window=168)
            homes, before_kwh = model.agents_by_type[commonwatt.Household], 0.0
            for week in range(1, WEEKS + 1):
                model.advance_to(model.clock.timeline.times[168 * week - 1])
                shared_kwh = sum(home.total("shared_in_kwh") for home in homes)
                donors = 100 * (1 - sum(homes.get("free_rides")) / len(homes))
                rows.append((seed, label, rule, week, donors, shared_kwh - before_kwh))
                before_kwh = shared_kwh
    return pd.DataFrame(rows, columns=["seed", "PV", "Rule", "week", "donors", "kwh"])


def passages(runs: pd.DataFrame) -> dict[str, str]:
    by = ["PV", "Rule", "seed"]
    totals = pd.DataFrame(
        {
            "donors": runs[runs["week"] > WEEKS - LAST_WEEKS]
            .groupby(by)["donors"]
            .mean(),
            "kwh": runs.groupby(by)["kwh"].sum(),
        }
    )
    gaps = totals.xs("reputation", level="Rule") - totals.xs("donation", level="Rule")
    gaps = gaps.reset_index().assign(Rule="the difference, seed by seed")
    both = pd.concat([totals.reset_index(), gaps]).sort_values("PV", kind="stable")
    table = pd.DataFrame(
        {
            "Donors in the last quarter, %": cells(both, "donors", by[:2], 0),
            "Shared in the year, kWh": cells(both, "kwh", by[:2], 0),
        }
    )
    return {"outcome": markdown(table)}


def figure(runs: pd.DataFrame) -> Figure:
    drawn = new_figure("reputation", 3.0)
    panels = drawn.subplots(1, 2, sharey=True)
    for axes, label in zip(panels, ROOFS.values(), strict=True):
        for rule, colour in RULES.items():
            own = runs[(runs["PV"] == label) & (runs["Rule"] == rule)]
            draw_curve(axes, own, "week", "donors", label=rule, colour=COLOURS[colour])
        dress(axes, x="Week", y="Donors, %")
        axes.set_title(f"Homes with {label}", **text_style())
    add_legend(drawn, panels[0], columns=2)
    return drawn
