"""The Sankey diagram: each route is a ribbon through three columns of nodes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from commonwatt.runs.figures.frame import NotApplicableError, new_figure, text_style
from commonwatt.runs.figures.palette import COLOURS
from commonwatt.runs.results import views
from commonwatt.runs.results.results import Results

_NAMES = {
    "generation": "Generated",
    "first_charge": "First charge",
    "grid": "From the grid",
    "unserved": "Not supplied",
    "storage": "Batteries",
    "shared": "Shared",
    "own_use": "Own use",
    "sold": "Sold nearby",
    "export": "To the grid",
    "curtailed": "Curtailed",
    "losses": "Lost or stored",
    "load": "Consumed",
}
_COLOUR_OF = {"first_charge": "storage", "losses": "storage"}
_NAMED_WAYS = ("storage", "shared", "own_use")
# Across the figure, from 0 to 1. Heights are in points.
_COLUMNS = {"source": 0.21, "via": 0.49, "use": 0.77}
_NODE_WIDTH = 0.016
_ALL_ENERGY_PT = 165
_GAP_PT = 8
_LABEL_PT = {"source": 22, "via": 8, "use": 22}


def energy_flows(results: Results) -> Figure:
    """Where the first year's energy came from and went, as a Sankey diagram."""
    routes = views.energy_routes(results)
    if routes.empty:
        raise NotApplicableError(
            "No energy flows in this community", "Add a household or a plant."
        )
    thickness = routes["kwh"] * _ALL_ENERGY_PT / routes["kwh"].sum()
    tops = {column: _stack(routes[column], thickness, column) for column in _COLUMNS}
    height_pt = max((top + thickness).max() for top in tops.values()) + 24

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
                _node(axes, column, node, span, part["kwh"].sum())
    return figure


def _stack(nodes: pd.Series, thickness: pd.Series, column: str) -> pd.Series:
    """Each ribbon's top in one column. A thin node gets room for its label."""
    top, reached = pd.Series(0.0, index=nodes.index), 0.0
    for _, own in thickness.groupby(nodes, sort=False):
        room = max(own.sum(), _LABEL_PT[column])
        top[own.index] = reached + (room - own.sum()) / 2 + own.cumsum() - own
        reached += room + _GAP_PT
    return top


def _ribbon(axes: Axes, tops: list[float], thickness: float, way: str) -> None:
    left, middle, right = _COLUMNS.values()
    along = np.linspace(0, 1, 25)
    eased = along**2 * (3 - 2 * along)
    x = np.append(left + (middle - left) * along, middle + (right - middle) * along)
    first, second, third = tops
    y = np.append(first + (second - first) * eased, second + (third - second) * eased)
    alpha = 0.65 if way in ("own_use", "grid") else 0.38  # these two are pale already
    axes.fill_between(x, y, y + thickness, color=COLOURS[way], alpha=alpha, linewidth=0)


def _node(
    axes: Axes, column: str, node: str, span: tuple[float, float], kwh: float
) -> None:
    (top, height), x = span, _COLUMNS[column]
    amount, middle = _energy(kwh), top + height / 2
    if column == "via":
        label = f"{_NAMES[node]} {amount}"
        axes.text(x, middle, label, ha="center", va="center_baseline", **text_style())
        return
    colour = COLOURS[_COLOUR_OF.get(node, node)]
    axes.bar(x, max(height, 0.6), _NODE_WIDTH, bottom=top, color=colour, linewidth=0)
    side, x = ("right", x - 0.02) if column == "source" else ("left", x + 0.02)
    axes.text(x, middle - 2, _NAMES[node], ha=side, **text_style())
    axes.text(x, middle + 9, amount, ha=side, **text_style(colour="muted"))


def _energy(kwh: float) -> str:
    if kwh >= 1e6:
        return f"{kwh / 1000:,.0f} MWh"
    return f"{kwh:,.0f} kWh" if kwh >= 100 else f"{kwh:.3g} kWh"
