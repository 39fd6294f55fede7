"""Ranges from P10 to P90, by member or as a tornado."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from commonwatt.runs.views.figures.frame import add_legend, dress, name_rows, new_figure
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.language import tr


def range_bars(
    name: str, bars: pd.DataFrame, *, axis: str, stated: float | None = None
) -> Figure:
    """Draw a bar for each row of p10, p50 and p90, split at `stated` or at 0."""
    figure = new_figure(name, 1.3 + 0.26 * len(bars))
    axes, rows = figure.subplots(), np.arange(len(bars))
    low, high, centre = bars["p10"], bars["p90"], stated or 0.0
    split = np.clip(centre, low, high)
    labels = (tr("Loss"), tr("Gain")) if stated is None else (tr("Worse"), tr("Better"))
    sides = zip((low, split), (split, high), ("cost", "gain"), labels, strict=True)
    for start, end, colour, label in sides:
        if (end > start).any():
            axes.barh(rows, end - start, 0.6, start, color=COLOURS[colour], label=label)
    axes.plot(bars["p50"], rows, "D", ms=4, color=COLOURS["ink"], label=tr("Middle"))
    axes.use_sticky_edges = False
    if stated is not None:
        axes.axvline(stated, color=COLOURS["ink"], linewidth=1, label=tr("As planned"))
    limits = axes.get_xlim()
    dress(axes, x=axis, values="x")
    if stated is not None:  # a tornado is about its centre, wherever zero is
        axes.set_xlim(limits)
    name_rows(axes, list(bars.index))
    add_legend(figure, axes, columns=4)
    return figure
