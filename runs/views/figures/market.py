"""Prices in the community's own market."""

from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from commonwatt.runs.results import views
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.figures.frame import (
    NotApplicableError,
    add_legend,
    dress,
    new_figure,
)
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.labels import PRICES


def prices(results: RunData) -> Figure:
    """The price of shared energy, between what the grid charges and what it pays.

    Draw the prices per kWh from the `results` of one run, and return the figure.
    """
    table = views.daily_prices(results)
    if len(table) < 2:
        remedy = (
            "Choose a rule with prices, or set sharing.price, for two steps or more."
        )
        raise NotApplicableError("The run has no prices of its own to draw", remedy)
    figure = new_figure("prices", 3.0)
    axes = figure.subplots()
    for column, (label, colour) in PRICES.items():
        (line,) = axes.plot(table["date"], table[column], ".-", label=label)
        line.set(color=COLOURS[colour], linewidth=1, markersize=2)
    dress(axes, x="Date", y=f"Price ({results.scenario.currency} per kWh)")
    locator = AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    add_legend(figure, axes)
    return figure
