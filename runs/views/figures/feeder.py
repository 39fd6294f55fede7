"""What the feeder carries, and what that does to its voltages."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from commonwatt.runs.results import feeder_views
from commonwatt.runs.results.feeder import FeederResults
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.figures.frame import (
    NotApplicableError,
    add_legend,
    dress,
    label_dates,
    new_figure,
)
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.language import tr


def feeder_loading(results: RunData) -> Figure:
    """The loading of the transformer and of the busiest line, against their limit.

    Draw it in % of the rating from the `results` of one run, and return the figure.
    """
    table = feeder_views.peak_loadings(_feeder(results))
    failed = table.index[~table.pop("converged")]
    if len(table) < 2 or table.isna().all(axis=None):
        remedy = "Give it a line or a transformer, and two steps or more."
        raise NotApplicableError("The feeder has no loading to draw", remedy)
    figure = new_figure("feeder_loading", 3.0)
    axes = figure.subplots()
    for column, label, colour in (
        ("transformer_loading", tr("Transformer"), "storage"),
        ("line_loading", tr("Busiest line"), "sold"),
    ):
        if table[column].notna().any():
            (line,) = axes.plot(table.index, 100 * table[column], ".-", label=label)
            line.set(color=COLOURS[colour], linewidth=1, markersize=2)
    _limits(axes, 100 * results.scenario.feeder.max_loading)
    if len(failed):
        # Along the top, since such a flow's loading is unknown and probably higher.
        axes.margins(y=0.12)
        top = axes.get_xaxis_transform()
        (marks,) = axes.plot(failed, [0.98] * len(failed), "|", transform=top)
        marks.set(color=COLOURS["unserved"], label=tr("Could not be calculated"))
    dress(axes, x=tr("Date"), y=tr("Peak loading (% of rating)"))
    # The axis covers the whole run, even where there are no values.
    margin = (table.index.max() - table.index.min()) / 50
    axes.set_xlim(table.index.min() - margin, table.index.max() + margin)
    label_dates(axes)
    add_legend(figure, axes)
    return figure


def feeder_voltages(results: RunData) -> Figure:
    """Each node's highest and lowest voltage, by its distance from the grid.

    Draw them in % off nominal from the `results` of one run, and return the figure.
    """
    nodes: pd.DataFrame = _feeder(results).nodes
    if nodes["min_voltage_pu"].isna().all():
        raise NotApplicableError("No power flow converged", "Strengthen the feeder.")
    figure, limits = new_figure("feeder_voltages", 3.0), results.scenario.feeder
    axes = figure.subplots()
    for column, label, colour, marker in (
        ("max_voltage_pu", tr("Highest"), "surplus", "^"),
        ("min_voltage_pu", tr("Lowest"), "deficit", "v"),
    ):
        shown = feeder_views.by_distance(nodes, column)
        (line,) = axes.plot(shown.index, 100 * (shown - 1), marker, label=label)
        line.set(color=COLOURS[colour], markersize=4)
    _limits(
        axes, *(100 * (pu - 1) for pu in (limits.min_voltage_pu, limits.max_voltage_pu))
    )
    dress(axes, x=tr("Distance from the grid (m)"), y=tr("Voltage (% off nominal)"))
    add_legend(figure, axes)
    return figure


def _feeder(results: RunData) -> FeederResults:
    if results.feeder is None:
        remedy = "Add feeder.transformer = { kva = 250 } to the scenario."
        raise NotApplicableError("The run has no power flow", remedy)
    return results.feeder


def _limits(axes: Axes, *levels: float) -> None:
    for level, label in zip(levels, (tr("Limit"), None), strict=False):
        line = axes.axhline(level, label=label)
        line.set(color=COLOURS["unserved"], linewidth=1, linestyle="--")
