"""Charts of the strategy mix and of learners' margins, from the start until now."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from commonwatt.runs.views.browser import plot
from commonwatt.runs.views.browser.behaviour import Sample
from commonwatt.runs.views.browser.colouring import colour_of
from commonwatt.runs.views.browser.playback import Playback
from commonwatt.runs.views.browser.plot import Chart, Curve, chart_of, key_entry
from commonwatt.runs.views.report.wording import fixed, percent


def behaviour_charts(playback: Playback, picked: str | None) -> Iterator[Chart]:
    """Yield the mix if there were several strategies, and the margins if any learn."""
    model = playback.model
    samples = playback.behaviour.until_now(model)
    order = playback.behaviour.strategies(model)
    unit, per_unit = _time_unit(playback)
    edges = np.array([*(own.cleared for own in samples), model.interval]) / per_unit
    x_ticks = plot.ticks(0, edges[-1])

    def curve(label: str, colour: str, style: str, values: Sequence[float]) -> Curve:
        return Curve(label, colour, edges, np.array(values, float), style)

    def chart(
        name: str,
        title: str,
        of: str,
        series: Sequence[Curve],
        words: Callable[..., str],
    ) -> Chart:
        key = [key_entry(*one[:2], one.style, words(one.values[-1])) for one in series]
        svg = plot.steps(title, series, x_ticks, x_ticks[-1][0])
        return chart_of(name, title, f"{of}, by {unit} since the start", svg, key)

    mix = [
        curve(name, colour_of(name, order), "area", counts)
        for name in order
        if any(counts := [own.counts.get(name, 0) for own in samples])
    ]
    if len(mix) > 1:
        yield chart("strategies", "Strategy mix", "homes and buildings", mix, fixed)
    margins = [
        curve(f"Mean of {name}", colour_of(name, order), "line", _means(samples, name))
        for name in order
    ]
    if (column := model.inputs.participants.column.get(picked or "")) is not None:
        own_margins = [100 * own.margins[column] for own in samples]
        margins.append(curve(str(picked), "ink", "dashed", own_margins))
    if margins := [one for one in margins if np.isfinite(one.values).any()]:
        title, of = "Learners' margins", "% of the spread"
        yield chart("margins", title, of, margins, lambda value: percent(value / 100))


def _means(samples: Sequence[Sample], strategy: str) -> list[float]:
    return [100 * own.mean_margins.get(strategy, math.nan) for own in samples]


def _time_unit(playback: Playback) -> tuple[str, float]:
    """Return the unit that suits the time passed, and how many intervals it has."""
    a_day, a_year = playback.intervals_a_day, playback.model.clock.first_year_intervals
    if playback.model.interval > 2 * a_year:
        return "years", a_year
    return ("days", a_day) if playback.model.interval > a_day else ("hours", a_day / 24)
