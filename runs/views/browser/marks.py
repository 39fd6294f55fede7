"""A mark for each kind of agent, drawn in a square from -10 to 10."""

from markupsafe import Markup

from commonwatt.runs.views.browser.svg import drawing, element, xy
from commonwatt.runs.views.figures.palette import COLOURS

KINDS = {
    "household": "Home",
    "plant": "Plant",
    "battery": "Community battery",
    "tertiary": "Building",
    "grid": "Grid",
    "aggregator": "Aggregator",
}
# Each kind's outline, and the lines drawn on it.
_SHAPES = {
    "household": ("M0-10 10-1H7.5V9H-7.5V-1H-10Z", "M-2 9V3H2V9"),
    "plant": (
        "M-7-8H7L10.5 5H1.5V8H5V10H-5V8H-1.5V5H-10.5Z",
        "M-2.3-8-3.5 5M2.3-8 3.5 5M-8.7-1.5H8.7",
    ),
    "tertiary": (
        "M-9 9V-10H3V-3H10V9Z",
        "M-6.5-6H.5M-6.5-2H.5M-6.5 2H.5M3.5 2H7.5M-3 9V5",
    ),
    "grid": (
        "M0-11A11 11 0 1 0 0 11 11 11 0 1 0 0-11Z",
        "M-4 8 0-8 4 8-2.2 1H2.2L-4 8M-5-4H5M-6.5-.5H6.5",
    ),
    "aggregator": (
        "M0-10 8.7-5V5L0 10-8.7 5V-5Z",
        "M-4.5-2H4.5L2-4.5M4.5 2H-4.5L-2 4.5",
    ),
    "junction": ("M0-2A2 2 0 1 0 0 2 2 2 0 1 0 0-2Z", ""),
}
_SOLAR_ROOF = "M-1.8-10.2-9.6-3.2"


def mark(
    kind: str,
    at: complex,
    size: float,
    colour: str = "muted",
    *,
    soc: float | None = None,
    has_pv: bool = False,
) -> Markup:
    """Return an agent's symbol, centred on `at` and `size` pixels wide.

    `soc` is a state of charge. A battery is filled that far, and a home gets a small
    battery beside it.
    """
    parts = [_battery(soc or 0.0)] if kind == "battery" else _building(kind, colour)
    if kind == "household" and has_pv:
        ink = COLOURS["ink"]
        parts.append(element("path", d=_SOLAR_ROOF, stroke=ink, stroke_width=2))
    if kind == "household" and soc is not None:
        beside = "translate(10 4) scale(.62)"
        parts.append(element("g", _battery(soc), transform=beside))
    placed = f"translate({xy(at)}) scale({size / 20:.2f})"
    return element("g", *parts, transform=placed, stroke_linejoin="round")


def icon(kind: str, *, soc: float | None = None, has_pv: bool = False) -> str:
    soc = 0.6 if kind == "battery" else soc
    drawn = mark(kind, 12 + 13j, 20, soc=soc, has_pv=has_pv)
    return drawing(27, 25, KINDS[kind], [drawn])


def _building(kind: str, colour: str) -> list[Markup]:
    outline, details = _SHAPES[kind]
    paper = COLOURS["paper"]
    return [
        element("path", d=outline, fill=COLOURS[colour], stroke=paper),
        element("path", d=details, fill="none", stroke=paper, stroke_width=1.1),
    ]


def _battery(soc: float) -> Markup:
    colour, paper, level = COLOURS["storage"], COLOURS["paper"], 15 * soc
    case = "M-6-8H-2.5V-10H2.5V-8H6V10H-6Z"
    return element(
        "g",
        element("path", d=case, fill=paper, stroke=colour, stroke_width=1.4),
        element("rect", x=-4.5, y=8.5 - level, width=9, height=level, fill=colour),
    )
