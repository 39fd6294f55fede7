"""Trades as arrows whose width grows with their energy, and the labels that fit."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup, escape

from commonwatt.runs.views.browser.svg import LETTER_PX, element, text, xy
from commonwatt.runs.views.figures.palette import COLOURS

_WIDEST_PX = 20
_LABEL_HEIGHT_PX = 19


class Scale(NamedTuple):
    """The scale of the arrows: a trade of `kwh` is `px` pixels wide.

    One scale holds for the whole run, so that small trades always look small.
    """

    kwh: float
    px: float

    def width(self, kwh: float) -> float:
        """Return an arrow's width in pixels.

        It grows with the square root, so that small trades stay visible.
        """
        return min(max(self.px * math.sqrt(kwh / self.kwh), 0.5), _WIDEST_PX)

    def samples(self) -> list[float]:
        """Return two powers of ten for the key, the larger at most 14 px wide."""
        top = 10.0 ** math.floor(math.log10(self.kwh * (14 / self.px) ** 2))
        return [top / 10, top]


class Arrow(NamedTuple):
    start: complex
    bend: complex  # the control point of a quadratic curve
    end: complex
    width: float
    colour: str
    label: str
    tip: str
    is_faint: bool = False

    def point(self, t: np.ndarray) -> np.ndarray:
        return (1 - t) ** 2 * self.start + 2 * t * (1 - t) * self.bend + t**2 * self.end


def drawn(arrow: Arrow) -> Markup:
    colour, heading = COLOURS[arrow.colour], towards(arrow.bend, arrow.end)
    half = 0.75 * arrow.width + (2.6 if arrow.width > 1.5 else 1.6)
    neck = arrow.end - 1.7 * half * heading
    across, tip = 1j * heading, f"<title>{escape(arrow.tip)}</title>"
    look = f'class="cw-arrow{" cw-faint" * arrow.is_faint}" fill="{colour}"'
    # A step has hundreds of straight arrows, so each is one shape, written directly.
    if arrow.bend == (arrow.start + arrow.end) / 2:
        edge, barb = across * arrow.width / 2, across * half
        outline = [arrow.start + edge, neck + edge, neck + barb, arrow.end]
        outline += [neck - barb, neck - edge, arrow.start - edge]
        return Markup(f'<polygon {look} points="{xy(*outline)}">{tip}</polygon>')
    shaft = f"M{xy(arrow.start)}Q{xy(arrow.bend, neck + 0.5 * heading)}"
    head = xy(arrow.end, neck + half * across, neck - half * across)
    return Markup(
        f'<g {look}>{tip}<path d="{shaft}" fill="none" stroke="{colour}" '
        f'stroke-width="{arrow.width:.2f}"/><polygon points="{head}"/></g>'
    )


def labels(
    arrows: Sequence[Arrow], taken: list[tuple[complex, complex]], most: int
) -> Iterator[Markup]:
    """Yield labels for the first arrows that have room, up to `most` of them.

    `taken` lists the boxes to avoid, each as its centre and size. A label goes where it
    hides the other arrows least, so that it is clear which arrow it belongs to.
    """
    boxes, along = list(taken), np.linspace(0, 1, 40)
    curves = np.array([arrow[:3] for arrow in arrows]).reshape(-1, 3)
    tracks = curves @ np.array([(1 - along) ** 2, 2 * along * (1 - along), along**2])
    widths = np.array([arrow.width for arrow in arrows])
    for arrow in [arrow for arrow in arrows if arrow.label][: 2 * most]:
        size = complex(LETTER_PX * len(arrow.label) + 6, _LABEL_HEIGHT_PX)
        spots = arrow.point(np.array([0.5, 0.6, 0.4, 0.7, 0.3, 0.8, 0.2]))
        free = [at for at in spots if not _overlap(at, size, *np.array(boxes).T).any()]
        hidden = [_overlap(at, size, tracks, 0j).any(axis=1) @ widths for at in free]
        if free and len(boxes) - len(taken) < most:
            boxes.append((free[np.argmin(hidden)], size))
            yield _label(arrow, *boxes[-1])


def towards(start: complex, end: complex) -> complex:
    return (end - start) / (abs(end - start) or 1)


def _overlap(at: complex, size: complex, others: np.ndarray, sizes: Any) -> np.ndarray:
    gap, reach = at - others, (size + sizes) / 2 + 3 + 3j
    return (abs(gap.real) < reach.real) & (abs(gap.imag) < reach.imag)


def _label(arrow: Arrow, at: complex, size: complex) -> Markup:
    corner = at - size / 2
    box = element(
        "rect",
        x=corner.real,
        y=corner.imag,
        width=size.real,
        height=size.imag,
        rx=size.imag / 2,
        stroke=COLOURS[arrow.colour],
    )
    return element("g", box, text(arrow.label, at + 4j), class_="cw-label")
