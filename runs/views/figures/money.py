"""Savings and returns: by member, by year and by variant."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from commonwatt.runs.results import views
from commonwatt.runs.results.member_years import lasting_payback
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.figures.frame import (
    NotApplicableError,
    add_legend,
    dress,
    name_rows,
    new_figure,
    text_style,
)
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.language import tr, translatable
from commonwatt.runs.views.report import wording

# Up to this many get a named row each. More are drawn as a ranked curve.
MOST_NAMED = 24
_MOST_POINTS = 400
# By column of `Results.allocations`: label, colour, marker and dashes.
DIVISIONS = {
    "as_settled": (translatable("As billed"), "gain", "o", "-"),
    "equal": (translatable("In equal parts"), "ink", "|", ":"),
    "consumption": (translatable("By consumption"), "generation", "s", "--"),
    "surplus_deficit": (translatable("By surplus and deficit"), "storage", "x", "-."),
}


def savings(results: RunData) -> Figure:
    """What each household saves in the first year, its share of plants included.

    Draw it from the `results` of one run, in its currency, and return the figure.
    """
    benefit = views.homes(results)["benefit"]
    if benefit.empty:
        raise NotApplicableError("The run has no households", "Add a [[household]].")
    return _bars("savings", benefit, _saving_label(results), _members_ranked())


def variants(results: Mapping[str, RunData]) -> Figure:
    """Each variant's NPV with the value left or, if one has none, its saving.

    Draw them from the `results` of `commonwatt.compare`, and return the figure.
    """
    if not isinstance(results, Mapping) or not results:
        remedy = "Give what commonwatt.compare returns."
        raise NotApplicableError("There are no variants to compare", remedy)
    totals = pd.DataFrame({name: one.community for name, one in results.items()}).T
    currencies = sorted({one.scenario.currency for one in results.values()})
    currency = "/".join(map(wording.symbol, currencies))
    if totals["npv"].isna().any():
        values, label = totals["saving"], tr("Saving ({currency})", currency=currency)
    else:
        values = totals["npv_with_value_left"]
        label = tr("Gain in all ({currency})", currency=currency)
    return _bars(
        "variants", values, label, tr("Variants, from the highest to the lowest (%)")
    )


def cash_flow(results: RunData) -> Figure:
    """The community's investment, each year's cash flow, and their running total.

    Draw them from the `results` of one run, in its currency, and return the figure.
    """
    table = views.cash_flows(results)
    if table.empty:
        remedy = "Give time.years in place of time.steps."
        raise NotApplicableError("A run given in steps has no cash flows", remedy)
    figure = new_figure("cash_flow", 3.1)
    axes, year, amount = figure.subplots(), table["year"], table["cash_flow"]
    for chosen, label, colour in (
        (amount > 0, tr("Gained in the year"), "gain"),
        (amount < 0, tr("Spent in the year"), "cost"),
    ):
        if chosen.any():
            axes.bar(year[chosen], amount[chosen], color=COLOURS[colour], label=label)
    ink = COLOURS["ink"]
    axes.plot(
        year, table["running_total"], color=ink, lw=1.8, label=tr("Running total")
    )
    if (payback := lasting_payback(results)) > 0:
        label = tr("Paid back after {years}", years=wording.years(payback))
        axes.plot(
            payback,
            0,
            "o",
            color=ink,
            mfc=COLOURS["paper"],
            mew=1.6,
            label=label,
        )
    cash = tr("Money ({currency})", currency=wording.symbol(results.scenario.currency))
    dress(axes, x=tr("Time from the start (years)"), y=cash)
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    add_legend(figure, axes, columns=2)
    return figure


def fairness(results: RunData) -> Figure:
    """Each household's part of the first year's saving, under four divisions.

    Draw them from the `results` of one run, in its currency, and return the figure.
    """
    table = results.allocations
    if len(table) < 2 or not table["as_settled"].round(9).any():
        remedy = "It takes two households, and a saving."
        raise NotApplicableError("There is nothing to divide", remedy)
    named = len(table) <= MOST_NAMED
    figure = new_figure("fairness", 1.2 + 0.22 * len(table) if named else 3.2)
    axes = figure.subplots()
    for column, (label, meaning, marker, dashes) in DIVISIONS.items():
        style: dict[str, Any] = {"color": COLOURS[meaning], "label": tr(label)}
        if table[column].isna().all():
            continue
        if named:
            size = {"o": 8, "|": 11}.get(marker, 5)
            rows = range(len(table))
            axes.plot(table[column], rows, marker, ms=size, mew=1.3, **style)
        else:
            axes.plot(*_ranked(table[column]), dashes, lw=1.8, **style)
    if named:
        dress(axes, x=_saving_label(results), values="x")
        name_rows(axes, list(table["member"]))
        axes.yaxis.grid(color=COLOURS["rule"], linewidth=0.7)
    else:
        _dress_ranked(axes, _saving_label(results), _members_ranked())
    add_legend(figure, axes, columns=2)
    return figure


def _bars(name: str, values: pd.Series, label: str, what: str) -> Figure:
    named = len(values) <= MOST_NAMED
    figure = new_figure(name, 0.75 + 0.24 * len(values) if named else 2.8)
    axes = figure.subplots()
    if not named:
        percent, ranked = _ranked(values)
        for part, colour in ((np.maximum, "gain"), (np.minimum, "cost")):
            axes.fill_between(percent, part(ranked, 0), color=COLOURS[colour], lw=0)
        _dress_ranked(axes, label, what)
        return figure
    colours = [COLOURS["gain" if value >= 0 else "cost"] for value in values]
    axes.barh(range(len(values)), values, 0.66, color=colours)
    texts = wording.column(values)
    for row, value in enumerate(values):
        axes.annotate(
            texts[row],
            (max(value, 0), row),
            (4, 0),
            textcoords="offset points",
            va="center_baseline",
            annotation_clip=False,
            **text_style(),
        )
    dress(axes, x=label, values="x")
    name_rows(axes, list(values.index))
    return figure


def _ranked(values: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return percentages from 0 to 100, and the values from highest to lowest."""
    percent = np.linspace(0, 100, min(len(values), _MOST_POINTS))
    return percent, np.percentile(values, 100 - percent)


def _dress_ranked(axes: Axes, label: str, what: str) -> None:
    dress(axes, x=what, y=label)
    axes.set_xlim(0, 100)


def _members_ranked() -> str:
    return tr("Members, from the highest to the lowest") + " (%)"


def _saving_label(results: RunData) -> str:
    currency = wording.symbol(results.scenario.currency)
    saving = tr("Saving {when}", when=wording.when(views.covers_a_year(results)))
    return f"{saving} ({currency})"
