"""The Sankey diagram: each route is a ribbon through three columns of nodes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from commonwatt.runs.results.routes import energy_routes
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.figures.frame import (
    NotApplicableError,
    new_figure,
    text_style,
)
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.labels import FLOWS
from commonwatt.runs.views.language import tr
from commonwatt.runs.views.report import wording

_COLOUR_OF = {"first_charge": "storage", "losses": "storage"}
_NAMED_WAYS = ("storage", "shared", "own_use")
# Across the figure, from 0 to 1. Heights are in points.
_COLUMNS = {"source": 0.21, "via": 0.49, "use": 0.77}
_NODE_WIDTH = 0.016
_ALL_ENERGY_PT = 175
_GAP_PT = 6
_LINE_PT = 11
_LEVEL_WIDTH = 0.2  # ribbons run level through the middle, under their labels


def energy_flows(results: RunData) -> Figure:
    """Where the first year's energy came from and went, as a Sankey diagram.

    Draw it from the `results` of one run, and return the figure.
    """
    routes = energy_routes(results)
    if routes.empty:
        raise NotApplicableError(
            "No energy flows in this community", "Add a household or a plant."
        )
    thickness = routes["kwh"] * _ALL_ENERGY_PT / routes["kwh"].sum()
    tops = {column: _stack(routes[column], thickness) for column in _COLUMNS}
    ends = {column: (top + thickness).max() for column, top in tops.items()}
    tallest = max(ends.values())
    tops = {column: top + (tallest - ends[column]) / 2 for column, top in tops.items()}
    height_pt = tallest + 24

    figure = new_figure("energy_flows", height_pt / 72)
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 1), ylim=(height_pt - 12, -12))
    axes.set_axis_off()
    for route, way in routes["via"].items():
        _ribbon(axes, [top[route] for top in tops.values()], thickness[route], way)
    for column, top in tops.items():
        for node, part in routes.groupby(column, sort=False):
            if column != "via" or node in _NAMED_WAYS:
                span = top[part.index].min(), thickness[part.index].sum()
                amount = _energy(part["kwh"].sum(), among_kwh=routes["kwh"].sum())
                _node(axes, column, node, span, amount)
    return figure


def _stack(nodes: pd.Series, thickness: pd.Series) -> pd.Series:
    """Return each ribbon's top in one column. A thin node gets room for its label."""
    top, reached = pd.Series(0.0, index=nodes.index), 0.0
    for node, own in thickness.groupby(nodes, sort=False):
        if nodes.name != "via":
            room = max(own.sum(), 2 * _LINE_PT)
        else:
            room = own.sum()
            if node in _NAMED_WAYS and room < _LINE_PT:
                reached += _LINE_PT
        top[own.index] = reached + (room - own.sum()) / 2 + own.cumsum() - own
        reached += room + _GAP_PT
    return top


def _ribbon(axes: Axes, tops: list[float], thickness: float, way: str) -> None:
    left, _, right = _COLUMNS.values()
    along = np.linspace(0, 1, 25)
    eased = along**2 * (3 - 2 * along)
    bend = (right - left - _LEVEL_WIDTH) / 2
    x = np.append(left + bend * along, right - bend + bend * along)
    first, second, third = tops
    y = np.append(first + (second - first) * eased, second + (third - second) * eased)
    alpha = 0.65 if way in ("own_use", "grid") else 0.38  # these two are pale already
    axes.fill_between(x, y, y + thickness, color=COLOURS[way], alpha=alpha, linewidth=0)


def _node(
    axes: Axes, column: str, node: str, span: tuple[float, float], amount: str
) -> None:
    (top, height), x = span, _COLUMNS[column]
    middle = top + height / 2
    if column == "via":
        label = f"{tr(FLOWS[node])} {amount}"
        y = middle if height >= _LINE_PT else top - _LINE_PT / 2
        axes.text(x, y, label, ha="center", va="center_baseline", **text_style())
        return
    colour = COLOURS[_COLOUR_OF.get(node, node)]
    axes.bar(x, max(height, 0.6), _NODE_WIDTH, bottom=top, color=colour, linewidth=0)
    side, x = ("right", x - 0.02) if column == "source" else ("left", x + 0.02)
    axes.text(x, middle - 2, tr(FLOWS[node]), ha=side, **text_style())
    axes.text(x, middle + 9, amount, ha=side, **text_style(colour="muted"))


def _energy(kwh: float, *, among_kwh: float) -> str:
    """Return `kwh` as text, in the unit that suits the diagram's total `among_kwh`."""
    value, unit = (kwh / 1000, "MWh") if among_kwh >= 1e6 else (kwh, "kWh")
    rounded = round(value) if value >= 100 else float(f"{value:.3g}")
    return f"{wording.number(rounded)} {unit}"
