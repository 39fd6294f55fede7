"""Designs plotted against two goals, with their Pareto front."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from commonwatt.runs.views.figures.frame import TEXT_PT, add_legend, dress, new_figure
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.language import tr

_MOST_DOTS = 1500  # of each sort: more only make the page heavy


def front(name: str, designs: pd.DataFrame, *, x: str, y: str) -> Figure:
    """Plot `designs`, whose columns are x, y, meets_limits, on_line and chosen."""
    figure = new_figure(name, 3.6)
    # Designs far below the front would squeeze it into a corner.
    near = designs.loc[designs["on_line"] | designs["chosen"], "y"]
    lowest = min(near.min(), 0)
    if designs["on_line"].sum() > 1:
        designs = designs[designs["y"] >= lowest - (near.max() - lowest) / 4]
    axes, allowed = figure.subplots(), designs["meets_limits"]
    for shown, label, marker, colour in (
        (designs[~allowed], tr("Misses a limit"), "x", "grid"),
        (designs[allowed], tr("Tried"), ".", "sold"),
    ):
        if len(shown):
            shown = shown[:: len(shown) // _MOST_DOTS + 1]
            style: dict[str, Any] = {
                "ms": 4,
                "mew": 0.8,
                "color": COLOURS[colour],
                "label": label,
            }
            axes.plot(shown["x"], shown["y"], marker, **style)
    line = designs[designs["on_line"]].sort_values("x")
    if len(line):
        style = {
            "ms": 3,
            "lw": 1.2,
            "color": COLOURS["export"],
            "label": tr("Best trade-offs"),
        }
        axes.plot(line["x"], line["y"], "o-", **style)
    chosen = designs[designs["chosen"]]
    axes.plot(
        chosen["x"],
        chosen["y"],
        "o",
        ms=TEXT_PT,
        mfc="none",
        mew=2,
        color=COLOURS["cost"],
        label=tr("Chosen") if chosen["meets_limits"].all() else tr("Nearest"),
    )
    dress(axes, x=x, y=y)
    add_legend(figure, axes, columns=4)
    return figure
