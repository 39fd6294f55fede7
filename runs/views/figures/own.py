"""The charts that a scenario asks for."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from commonwatt.config.errors import suggest
from commonwatt.config.schema.chart import ChartTable
from commonwatt.runs.results.charted import charted
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.figures.frame import (
    TEXT_PT,
    NotApplicableError,
    add_legend,
    dress,
    new_figure,
    text_style,
)
from commonwatt.runs.views.figures.palette import COLOURS, SERIES
from commonwatt.runs.views.labels import OUTLETS, SUPPLY
from commonwatt.runs.views.language import tr
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.wording import number

_MOST_PANELS, _MOST_LABELS = 8, 16


def scenario_chart(results: RunData | Mapping[str, RunData], title: str) -> Figure:
    """Draw one of the charts that the scenario lists, and return the figure.

    Args:
        results: What `commonwatt.run` or `commonwatt.compare` returns.
        title: The `title` of one of the scenario's `[[chart]]` tables.
    """
    runs = results if isinstance(results, Mapping) else {"": results}
    charts = {
        chart.title: chart for own in runs.values() for chart in own.scenario.chart
    }
    if title not in charts:
        raise NotApplicableError(f'There is no chart "{title}"', suggest(title, charts))
    chart, figures = charts[title], charted(charts[title], runs)
    if len(figures) < 2:
        raise NotApplicableError(
            f'"{title}" has nothing to compare', "Run all the variants."
        )

    panels, series, xs = (list(figures.index.unique(level)) for level in range(3))
    height_in = 0.9 + 0.28 * len(series) if chart.kind == "grid" else 2.0
    panels = panels[:_MOST_PANELS]
    # The label prefixes the SVG's ids, which all the charts of a page must not share.
    label = f"chart{list(charts).index(title)}"
    figure = new_figure(label, 0.7 + height_in * len(panels))
    all_axes = figure.subplots(len(panels), 1, sharey=True, squeeze=False)[:, 0]
    for axes, panel in zip(all_axes, panels, strict=True):
        table = figures[panel].unstack("x").reindex(index=series, columns=xs)
        if chart.kind == "grid":
            _grid(axes, table, Normalize(figures.min(), figures.max()))
            panel = ", ".join(filter(None, (str(panel), chart.unit)))
        else:
            _plot(axes, table, chart)
        axes.set_title(str(panel), **text_style(str(panel)))
        _label_x(axes, [_month(x) for x in xs] if chart.x == "month" else xs)
    all_axes[-1].set_xlabel(_title_of(chart.x), **text_style(chart.x, "muted"))
    if len(series) > 1 and chart.kind != "grid":
        add_legend(
            figure,
            all_axes[0],
            columns=min(len(series), 4 if max(len(str(s)) for s in series) < 12 else 2),
        )
        for text in figure.legends[0].get_texts():
            text.set(**text_style(text.get_text()))
    return figure


def _title_of(dimension: str) -> str:
    titles = {
        "variant": tr("Variant"),
        "member": tr("Member"),
        "month": tr("Month"),
        "year": tr("Year"),
    }
    return titles.get(dimension, dimension.capitalize())


def _name_of(series: object) -> str:
    """Return the label of a column of the results, or else the series' own name."""
    if known := (OUTLETS | SUPPLY).get(str(series)):
        return tr(known[0])
    return str(series).removesuffix("_kwh").replace("_", " ")


def _month(abbreviation: str) -> str:
    return wording.month(datetime.strptime(abbreviation, "%b").month)


def _plot(axes: Axes, table: pd.DataFrame, chart: ChartTable) -> None:
    x, count = np.arange(table.shape[1]), len(table)
    reached = np.zeros((2, len(x)))  # above and below zero
    for index, (name, values) in enumerate(
        zip(table.index, table.to_numpy(), strict=True)
    ):
        label = _name_of(name)
        colour = SERIES[index % len(SERIES)]
        if chart.kind == "lines":
            axes.plot(x, values, "o-", label=label, color=colour, markersize=3)
        elif chart.kind == "stacked":
            side = (values < 0) * 1
            axes.bar(x, values, 0.7, reached[side, x], label=label, color=colour)
            reached[side, x] += np.nan_to_num(values)
        else:
            offset = (index - (count - 1) / 2) * 0.8 / count
            axes.bar(x + offset, values, 0.8 / count, label=label, color=colour)
    dress(axes, y=chart.unit)


def _grid(axes: Axes, table: pd.DataFrame, scale: Normalize) -> None:
    """Draw the table as coloured cells, light enough for dark numbers on them."""
    colours = LinearSegmentedColormap.from_list(
        "grid", [COLOURS["paper"], COLOURS["sold"]]
    )
    rows, columns = table.shape
    axes.pcolormesh(
        np.arange(columns + 1) - 0.5,
        np.arange(rows + 1) - 0.5,
        table.to_numpy(),
        cmap=colours,
        norm=scale,
    )
    for (row, column), value in np.ndenumerate(table.to_numpy()):
        if columns <= _MOST_LABELS and not np.isnan(value):
            text = number(float(f"{value:.3g}"))
            axes.text(column, row, text, ha="center", va="center", **text_style())
    names = [str(name) for name in table.index]
    axes.set_yticks(range(rows), names, **text_style("".join(names), "muted"))
    axes.set_ylim(rows - 0.5, -0.5)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelsize=TEXT_PT)


def _label_x(axes: Axes, xs: list) -> None:
    every = -(-len(xs) // _MOST_LABELS)
    names = [str(x) for x in xs[::every]]
    style = text_style("".join(names), "muted")
    if max(map(len, names)) * len(names) > 60:
        style |= {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(0, len(xs), every), names, **style)
