"""A sweep's figures. Keys and their values are the user's text."""

import math
from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from commonwatt.runs.analysis.sweeps import views
from commonwatt.runs.analysis.sweeps.design import REPEATS
from commonwatt.runs.views.figures.frame import (
    add_legend,
    dress,
    name_rows,
    new_figure,
    text_style,
)
from commonwatt.runs.views.figures.palette import COLOURS, SERIES

MOST_DOTS = 400
MOST_ROWS = 30


def response(
    runs: pd.DataFrame, metric: str, keys: Sequence[str], grid: Sequence[str]
) -> Figure:
    """Plot the metric against each key. A grid key with few values gives colours."""
    few = [k for k in grid if k not in REPEATS and 1 < runs[k].nunique() <= len(SERIES)]
    hue = min(few, key=lambda k: (_is_scale(runs, k), runs[k].nunique()), default=None)
    heights = [
        2.2
        if _is_scale(runs, key)
        else 0.8 + 0.22 * min(runs[key].nunique(), MOST_ROWS)
        for key in keys
    ]
    figure = new_figure(f"sweep_{metric}", sum(heights) + 0.4)
    panels = figure.subplots(len(keys), squeeze=False, height_ratios=heights)[:, 0]
    for axes, key in zip(panels, keys, strict=True):
        if not _is_scale(runs, key):
            _ranges(axes, views.by_value(runs, [key], metric), key, metric)
            continue
        split = hue and hue != key
        groups = list(runs.groupby(hue, sort=False)) if split else [(None, runs)]
        for (value, own), colour in zip(groups, SERIES, strict=False):
            label = f"{hue} = {value}" if split else None
            colour = colour if split or not hue else COLOURS["ink"]
            if key in grid:
                _line(axes, views.by_value(own, [key], metric), key, colour, label)
            else:
                dots = own.sample(
                    min(len(own), MOST_DOTS // len(groups)), random_state=0
                )
                axes.plot(dots[key], dots[metric], ".", ms=4, c=colour, label=label)
        _dress(axes, x=key, y=metric)
        if metric in views.SHARES:
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        is_whole = pd.api.types.is_integer_dtype(runs[key])
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=is_whole))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:z.10g}"))
    add_legend(
        figure, max(panels, key=lambda a: len(a.get_legend_handles_labels()[0])), 1
    )
    for text in (text for legend in figure.legends for text in legend.get_texts()):
        text.set(**text_style(text.get_text()))
    return figure


def indices(table: pd.DataFrame, name: str) -> Figure:
    figure = new_figure(f"sweep_indices_{name}", 1.1 + 0.55 * len(table))
    axes, rows = figure.subplots(), pd.RangeIndex(len(table))
    bars = ("first_order", "alone", 0.0), ("total", "with other keys", 0.25)
    for (column, label, shift), colour in zip(bars, SERIES, strict=False):
        errors = table[f"{column}_ci"]
        axes.barh(
            rows + shift, table[column], 0.23, xerr=errors, color=colour, label=label
        )
    for row, key in enumerate(table["key"]):
        axes.text(0, row - 0.2, f" {key}", **text_style(key))
    axes.set(yticks=[], ylim=(len(table) - 0.5, -0.5))
    dress(axes, x=f"share of the variance of {table['metric'].iloc[0]}", values="x")
    add_legend(figure, axes)
    return figure


def members(table: pd.DataFrame, metric: str) -> Figure:
    figure = new_figure("sweep_members", 0.9 + 0.22 * min(len(table), MOST_ROWS))
    _ranges(figure.subplots(), table, "member", metric)
    return figure


def _is_scale(runs: pd.DataFrame, key: str) -> bool:
    return runs[key].dtype.kind in "if"


def _line(
    axes: Axes, table: pd.DataFrame, key: str, colour: str, label: str | None
) -> None:
    table = table.sort_values(key)
    table = table.iloc[:: math.ceil(len(table) / MOST_DOTS) or 1]
    axes.fill_between(table[key], table["min"], table["max"], fc=colour, alpha=0.15)
    style = "." if key in REPEATS else ".-"
    axes.plot(table[key], table["mean"], style, color=colour, label=label)


def _ranges(axes: Axes, table: pd.DataFrame, key: str, metric: str) -> None:
    table = table.head(MOST_ROWS)
    rows = range(len(table))
    axes.hlines(rows, table["min"], table["max"], color=COLOURS["grid"], linewidth=4)
    axes.plot(table["mean"], rows, "o", ms=5, color=COLOURS["ink"])
    _dress(axes, x=f"{metric}, by {key}", values="x")
    if metric in views.SHARES:
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    name_rows(axes, [str(value) for value in table[key]])


def _dress(axes: Axes, **labels: str) -> None:
    """Label the axes without extending them to zero, so that differences show."""
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    dress(axes, **labels)
    axes.set(**limits)
