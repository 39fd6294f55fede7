"""Small charts as SVG: steps over time or energy, and paired bars."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from commonwatt.environment.arrays import Array
from commonwatt.runs.views.browser.svg import (
    LETTER_PX,
    drawing,
    element,
    line,
    paint,
    shortened,
    text,
    xy,
)
from commonwatt.runs.views.report.wording import column

Chart = dict[str, Any]

WIDTH, HEIGHT = 340, 170
_TOP, _BOTTOM, _RIGHT = 8, HEIGHT - 20, WIDTH - 8


class Curve(NamedTuple):
    """A series of steps. Each value holds up to the next edge, and NaN is a gap."""

    label: str
    colour: str
    edges: Array
    values: Array
    style: str = "line"  # or "dashed", or "area", which lies on the areas before it


class Dot(NamedTuple):
    x: float
    y: float


def chart_of(name: str, title: str, unit: str, svg: str, key: list[Any]) -> Chart:
    return {"name": name, "title": title, "unit": unit, "svg": svg, "key": key}


def key_entry(label: str, colour: str, style: str, value: str = "") -> dict[str, str]:
    return {"label": label, "colour": colour, "style": style, "value": value}


def steps(
    label: str,
    series: Sequence[Curve],
    x_ticks: Sequence[tuple[float, str]],
    x_end: float,
    *,
    top: float = 0,
    dot: Dot | None = None,
) -> str:
    levels, floor = [], np.zeros(1)
    for one in series:
        below = floor if one.style == "area" else np.zeros(1)
        levels.append((below + 0 * one.values, below + one.values))
        floor = levels[-1][1] if one.style == "area" else floor
    seen = np.concatenate([[0, top], *(above for _, above in levels)])
    y_ticks = ticks(np.nanmin(seen), np.nanmax(seen))
    left = 10 + LETTER_PX * max(4, *(len(words) for _, words in y_ticks))
    low, high = y_ticks[0][0], y_ticks[-1][0]

    def at(x: Array | float, y: Array | float) -> np.ndarray:
        across = left + np.asarray(x) / x_end * (_RIGHT - left)
        return across + 1j * (_BOTTOM - (y - low) / (high - low) * (_BOTTOM - _TOP))

    parts = []
    for y, words in y_ticks:
        start, end = complex(at(0, y)), complex(at(x_end, y))
        parts += [
            line(start, end, colour="rule"),
            text(words, start - 6 + 4j, "end"),
        ]
    for x, words in x_ticks:
        foot = complex(at(x, low))
        under = complex(
            min(foot.real, WIDTH - 0.55 * LETTER_PX * len(words)), HEIGHT - 3
        )
        parts += [line(foot, foot + 4j, colour="grid"), text(words, under)]
    for one, (below, above) in zip(series, levels, strict=True):
        corners = np.repeat(one.edges, 2)[1:-1]
        outline = (at(corners, np.repeat(level, 2)) for level in (above, below))
        parts.append(_path(one, *outline))
    if dot:
        centre = complex(at(*dot))
        parts.append(
            element("circle", cx=centre.real, cy=centre.imag, r=5, class_="cw-dot")
        )
    return drawing(WIDTH, HEIGHT, label, parts)


def paired_bars(
    label: str, names: Sequence[str], values: Array, beside: Array, colour: str
) -> str:
    """Return a chart with a bar for each value, on a wider grey bar for `beside`."""
    names = [shortened(name, 16) for name in names]
    figures = column(values, beside=beside)
    left = 8 + LETTER_PX * max(map(len, names))
    right = WIDTH - 8 - LETTER_PX * max(map(len, figures))
    low, high = min(0, *values, *beside), max(0, *values, *beside)
    height = max(HEIGHT, 15 * len(names))
    row = min(height / len(names), 34)

    def bar(value: float, y: float, shade: str, thickness: float) -> Markup:
        ends = (np.array([0, value]) - low) / (high - low or 1) * (right - left)
        return line(*(left + ends + 1j * y), colour=shade, width=thickness)

    def rows() -> Iterator[Markup]:
        for number, name in enumerate(names):
            y = (number + 0.5) * row
            yield text(name, complex(0, y + 4), "start")
            yield bar(beside[number], y, "grid", 0.76 * row)
            yield bar(values[number], y, colour, 0.34 * row)
            yield text(figures[number], complex(WIDTH, y + 4), "end", "cw-figure")

    return drawing(WIDTH, height, label, rows())


def ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Return three to six round numbers that span the range, each with its label."""
    high = high if high - low > 1e-9 else low + 1
    rough = (high - low) / 5
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(m * power for m in (1, 2, 5, 10) if m * power >= rough * (1 - 1e-9))
    counts = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    return [
        (count * step, f"{count * step:z,.10g}".replace("-", "\N{MINUS SIGN}"))
        for count in counts
    ]


def _path(series: Curve, above: np.ndarray, below: np.ndarray) -> Markup:
    colour = paint(series.colour)
    if series.style == "area":
        return element(
            "polygon", points=xy(*above.tolist(), *below[::-1].tolist()), fill=colour
        )
    known = np.flatnonzero(np.isfinite(above))
    runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
    return element(
        "path",
        d="".join(f"M{xy(*above[run].tolist())}" for run in runs if len(run)),
        fill="none",
        stroke=colour,
        stroke_width=1.4 if series.colour == "ink" else 2,
        stroke_dasharray="4 2" if series.style == "dashed" else None,
    )
