"""What a planner's proposal changes for each member."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from commonwatt.runs.views.figures.frame import add_legend, dress, name_rows, new_figure
from commonwatt.runs.views.figures.money import MOST_NAMED
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.language import tr


def before_and_after(
    name: str,
    before: pd.Series,
    after: pd.Series,
    error: pd.Series | None = None,
    *,
    axis: str,
) -> Figure:
    """Plot two values for each member, labelled with the names of their series.

    `error` gives the error bars of `after`.
    """
    is_named = len(after) <= MOST_NAMED
    figure = new_figure(name, 1.2 + 0.22 * len(after) if is_named else 3.2)
    axes, places = figure.subplots(), np.arange(len(after))
    order = places if is_named else np.argsort(-after.to_numpy(), kind="stable")
    for values, spread, colour, marker in (
        (before, None, "muted", "x"),
        (after, error, "gain", "o"),
    ):
        shown = values.to_numpy()[order]
        bars = None if spread is None else spread.to_numpy()[order]
        axes.errorbar(
            shown if is_named else places + 1,
            places if is_named else shown,
            xerr=bars if is_named else None,
            yerr=None if is_named else bars,
            fmt=marker,
            ms=6 if is_named else 2.5,
            mew=1.3 if is_named else 0.6,
            elinewidth=1.2 if is_named else 0.5,
            color=COLOURS[colour],
            label=str(values.name),
        )
    if is_named:
        dress(axes, x=axis, values="x")
        name_rows(axes, list(after.index))
        axes.yaxis.grid(color=COLOURS["rule"], linewidth=0.7)
    else:
        dress(axes, x=tr("Members, from the highest to the lowest"), y=axis)
    add_legend(figure, axes, columns=2)
    return figure
