"""Prices in the community's own market."""

from matplotlib.figure import Figure

from commonwatt.runs.results import views
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.figures.frame import (
    NotApplicableError,
    add_legend,
    dress,
    label_dates,
    new_figure,
)
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.labels import PRICES
from commonwatt.runs.views.language import tr
from commonwatt.runs.views.report import wording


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
        (line,) = axes.plot(table["date"], table[column], ".-", label=tr(label))
        line.set(color=COLOURS[colour], linewidth=1, markersize=2)
    currency = wording.symbol(results.scenario.currency)
    dress(axes, x=tr("Date"), y=tr("Price ({currency} per kWh)", currency=currency))
    label_dates(axes)
    add_legend(figure, axes)
    return figure
