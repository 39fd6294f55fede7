"""SVG written as text. It takes a fraction of matplotlib's time, and can be clicked."""

from collections.abc import Iterable
from functools import cache

from markupsafe import Markup, escape

from commonwatt.runs.views.figures.palette import COLOURS

LETTER_PX = 6.4  # the mean width of a label's characters


def paint(colour: str) -> str:
    """Return the colour of a meaning in the palette. A colour's code stays as it is."""
    return COLOURS.get(colour, colour)


def element(name: str, *children: object, **attributes: object) -> Markup:
    """Return an SVG element. Text among its children is escaped.

    An attribute such as `data_x` is written as `data-x`.
    """
    written = "".join(
        [
            f' {_attribute(key)}="{_value(value)}"'
            for key, value in attributes.items()
            if value is not None
        ]
    )
    inner = "".join([own if type(own) is Markup else escape(own) for own in children])
    return Markup(f"<{name}{written}>{inner}</{name}>")


def drawing(width: float, height: float, label: str, parts: Iterable[Markup]) -> str:
    box = f"0 0 {width:g} {height:g}"
    return str(element("svg", *parts, viewBox=box, role="img", aria_label=label))


def text(
    words: str, at: complex, anchor: str = "middle", style: str | None = None
) -> Markup:
    """Return a text element. `at` is the point x + yj, with y downwards."""
    return element(
        "text", words, x=at.real, y=at.imag, text_anchor=anchor, class_=style
    )


def xy(*points: complex) -> str:
    return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points)


def line(*points: complex, colour: str, width: float = 1, **style: object) -> Markup:
    return element(
        "polyline",
        points=xy(*points),
        fill="none",
        stroke=COLOURS[colour],
        stroke_width=width,
        **style,
    )


def shortened(name: str, letters: int) -> str:
    """Cut the middle out of a long name, because the ends tell names apart."""
    if len(name) <= letters:
        return name
    end = (letters - 1) // 2
    return f"{name[: letters - 1 - end]}…{name[-end:]}"


@cache
def _attribute(key: str) -> str:
    return key.rstrip("_").replace("_", "-")


def _value(value: object) -> str:
    return f"{value:.2f}" if isinstance(value, float) else escape(value)
