"""Energy through the day and the year."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, TwoSlopeNorm
from matplotlib.figure import Figure

from commonwatt.runs.results import views
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.figures.frame import (
    TEXT_PT,
    NotApplicableError,
    add_legend,
    dress,
    new_figure,
    text_style,
)
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.labels import SUPPLY, SURPLUS
from commonwatt.runs.views.language import tr, translatable
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.wording import number

_LONGER = "Run for longer: raise time.steps, or give time.years."
# These are the names of the days in `views.typical_days`.
_DAYS = (
    translatable("Average day"),
    translatable("December to February"),
    translatable("June to August"),
    translatable("Winter: December to February"),
    translatable("Winter: June to August"),
    translatable("Summer: December to February"),
    translatable("Summer: June to August"),
)


def typical_days(results: RunData) -> Figure:
    """The average winter and summer day: consumption by its source, and generation.

    A run that lacks one of those seasons gets its own average day. Draw the mean power
    in kW from the `results` of one run, and return the figure.
    """
    table = views.typical_days(results)
    if table.empty:
        raise NotApplicableError("The run is shorter than a day", _LONGER)
    days = table.groupby("day", sort=False)
    figure = new_figure("typical_days", 3.2)
    panels = figure.subplots(1, len(days), sharey=True, squeeze=False)[0]
    for axes, (name, day) in zip(panels, days, strict=True):
        edges, below = np.append(day["hour"], 24), np.zeros(len(day))
        for column, (label, colour) in SUPPLY.items():
            if table[column.removesuffix("h")].any():
                above = below + day[column.removesuffix("h")].to_numpy()
                style = {
                    "label": tr(label),
                    "facecolor": COLOURS[colour],
                    "linewidth": 0,
                }
                axes.stairs(above, edges, baseline=below, fill=True, **style)
                below = above
        if table["generation_kw"].any():
            style = {
                "label": tr("Generated"),
                "color": COLOURS["generation"],
                "lw": 1.8,
            }
            axes.stairs(day["generation_kw"], edges, baseline=None, **style)
        is_first = axes is panels[0]
        dress(
            axes, x=tr("Hour of the day"), y=tr("Mean power (kW)") if is_first else ""
        )
        axes.set_title(tr(name), **text_style())
        axes.set(xlim=(0, 24), xticks=range(0, 25, 6))
    add_legend(figure, panels[0])
    return figure


def monthly_balance(results: RunData) -> Figure:
    """Each month's consumption by its source, with the surplus below the line.

    Draw the first year's kWh from the `results` of one run, and return the figure.
    """
    table = views.by_month(results)
    if table.empty:
        raise NotApplicableError("The run lies within one month", _LONGER)
    figure = new_figure("monthly_balance", 3.3)
    axes, x = figure.subplots(), np.arange(len(table))
    for sign, parts in ((1, SUPPLY), (-1, SURPLUS)):
        reached = np.zeros(len(table))
        for column, (label, colour) in parts.items():
            kwh = sign * table[column].to_numpy()
            if kwh.any():
                bars = axes.bar(
                    x, kwh, 0.72, reached, color=COLOURS[colour], label=tr(label)
                )
                for bar in bars:  # or the axis could end at a bar's base
                    bar.sticky_edges.y.clear()
                reached = reached + kwh
    if table["generation_kwh"].any():
        (line,) = axes.plot(x, table["generation_kwh"], "o-", label=tr("Generated"))
        line.set(color=COLOURS["generation"], mec=COLOURS["paper"], linewidth=1.8)
    title = tr("Month") if table["whole"].all() else tr("Month (* part of the month)")
    dress(axes, x=title, y=tr("Energy (kWh a month)"))
    months = zip(table["month"], table["whole"], strict=True)
    axes.set_xticks(x, [wording.month(m.month) + "*" * (not w) for m, w in months])
    axes.tick_params(axis="x", labelsize=TEXT_PT - 1)
    add_legend(figure, axes)
    return figure


def heat_map(results: RunData) -> Figure:
    """Generation less consumption in every hour of the first year.

    Draw it in kW from the `results` of one run, and return the figure.
    """
    net_kw = views.net_power_kw(results)
    if net_kw.empty:
        problem = f"The run is shorter than {views.FEWEST_DAYS} days"
        raise NotApplicableError(problem, _LONGER)
    # A surplus is often several times the deficit: each side gets its own scale.
    lowest, highest = min(net_kw.min(axis=None), 0), max(net_kw.max(axis=None), 0)
    reach = max(-lowest, highest) or 1.0
    norm = TwoSlopeNorm(0, lowest or -reach, highest or reach)
    ends = [COLOURS[meaning] for meaning in ("deficit", "paper", "surplus")]
    colours = LinearSegmentedColormap.from_list("net", ends, N=255)

    figure = new_figure("heat_map", 3.2)
    axes, dates = figure.subplots(), net_kw.columns
    image = axes.imshow(
        net_kw.to_numpy(),
        cmap=colours.with_extremes(bad=COLOURS["rule"]),
        norm=norm,
        aspect="auto",
        interpolation="none",
        origin="upper",
        extent=(0, len(dates), 24, 0),
    )
    dress(axes, x=tr("Date"), y=tr("Hour of the day"))
    axes.grid(visible=False)
    axes.set_yticks(range(0, 25, 6))
    marked = np.flatnonzero(dates.day == 1) if len(dates) > 90 else range(len(dates))
    marked = marked[:: -(-len(marked) // 6)]
    labels = [wording.day(dates[d]) for d in marked]
    axes.set_xticks(marked, labels)
    axes.tick_params(axis="x", length=3, color=COLOURS["muted"])

    bar = figure.colorbar(image, location="bottom", shrink=0.7, aspect=30)
    ticks = sorted({lowest, 0, highest})
    bar.set_ticks(ticks, labels=[number(float(f"{tick:.3g}")) for tick in ticks])
    bar.set_label(tr("Generated less consumed (kW)"), **text_style("", "muted"))
    bar.ax.tick_params(length=0, labelsize=TEXT_PT, labelcolor=COLOURS["muted"])
    bar.ax.spines[:].set_visible(False)
    return figure
