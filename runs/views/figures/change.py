"""How many households are members, and have PV or a battery, year by year."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.figures.frame import (
    NotApplicableError,
    add_legend,
    dress,
    new_figure,
)
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.language import tr


def membership(results: RunData) -> Figure:
    """The households that are members, have PV and have a battery, in each year.

    Draw them from the `results` of one run, and return the figure.
    """
    if results.change is None or len(results.change.years) < 2:
        remedy = "Give a household a `membership`, and run two years or more."
        raise NotApplicableError("The community does not change", remedy)
    years = results.change.years
    figure = new_figure("membership", 3.0)
    axes = figure.subplots()
    edges = [*(years["year"] - 0.5), len(years) + 0.5]
    for column, label, colour, style in (
        ("members", tr("Members"), "shared", "-"),
        ("with_pv", tr("With panels"), "generation", "--"),
        ("with_battery", tr("With a battery"), "storage", ":"),
    ):
        if years[column].any():
            steps = axes.stairs(years[column], edges, baseline=None, label=label)
            steps.set(edgecolor=COLOURS[colour], linewidth=1.8, linestyle=style)
    dress(axes, x=tr("Year"), y=tr("Households"))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlim(edges[0], edges[-1])
    add_legend(figure, axes)
    return figure
