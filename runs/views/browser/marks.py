"""A mark for each kind of agent, drawn in a square from -10 to 10."""

from functools import cache, lru_cache

from markupsafe import Markup

from commonwatt.runs.views.browser.standing import Standing
from commonwatt.runs.views.browser.svg import drawing, element, paint, xy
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
_SOLAR_ROOFS = {"household": "M-1.8-10.2-9.6-3.2", "tertiary": "M-9-11.5H3"}
# The small signs at a mark's corners, and the meanings of their colours.
_BADGES = {
    "vehicle": ("M-14 11V6L-12 5-10 2H-4L-2 5 0 6V11H-3V9.5H-11V11Z", "ink"),
    "asset": ("M-10-13.5-5.5-9-10-4.5-14.5-9Z", "storage"),
    "joins": ("M7-13H11V-9.5H14.5V-5.5H11V-2H7V-5.5H3.5V-9.5H7Z", "gain"),
    "leaves": ("M3.5-10H14.5V-5.5H3.5Z", "unserved"),
}
_DETAILED_PX = 16  # a smaller mark has no door or windows
_PLAIN = Standing()


def mark(
    kind: str,
    at: complex,
    size: float,
    colour: str = "muted",
    *,
    soc: float | None = None,
    standing: Standing = _PLAIN,
) -> Markup:
    """Return an agent's symbol, centred on `at` and `size` pixels wide.

    `soc` is a state of charge. A battery is filled that far, and a home gets a small
    battery beside it. One who is outside the community is drawn hollow.
    """
    rounded = None if soc is None else round(soc, 2)
    parts = _symbol(
        kind, paint(colour), rounded, standing._replace(pv_kwp=0), size >= _DETAILED_PX
    )
    placed = f"translate({xy(at)}) scale({size / 20:.2f})"
    return Markup(f'<g transform="{placed}" stroke-linejoin="round">{parts}</g>')


@cache
def icon(kind: str, *, soc: float | None = None, standing: Standing = _PLAIN) -> str:
    soc = 0.6 if kind == "battery" else soc
    drawn = mark(kind, 15 + 14j, 20, soc=soc, standing=standing)
    return drawing(30, 27, KINDS[kind], [drawn])


@lru_cache(maxsize=2048)
def _symbol(
    kind: str, colour: str, soc: float | None, standing: Standing, is_detailed: bool
) -> Markup:
    if kind == "battery":
        return _battery(soc or 0.0)
    outline, details = _SHAPES[kind]
    ink, paper = COLOURS["ink"], COLOURS["paper"]
    fill, stroke = (paper, colour) if standing.is_outside else (colour, paper)
    parts = [element("path", d=outline, fill=fill, stroke=stroke)]
    if is_detailed:
        parts.append(
            element("path", d=details, fill="none", stroke=stroke, stroke_width=1.1)
        )
    if standing.has_pv and kind in _SOLAR_ROOFS:
        roof = _SOLAR_ROOFS[kind]
        parts.append(
            element("path", d=roof, stroke=ink, stroke_width=2, class_="cw-pv")
        )
    if soc is not None:
        parts.append(
            element("g", _battery(soc), transform="translate(10 4) scale(.62)")
        )
    badges = ["vehicle"] * standing.has_vehicle + ["asset"] * bool(standing.assets)
    for name in filter(None, [*badges, standing.move]):
        shape, meaning = _BADGES[name]
        look = {"fill": COLOURS[meaning], "stroke": paper, "stroke_width": 0.7}
        parts.append(element("path", d=shape, class_=f"cw-{name}", **look))
    return Markup("").join(parts)


def _battery(soc: float) -> Markup:
    colour, paper, level = COLOURS["storage"], COLOURS["paper"], 15 * soc
    case = "M-6-8H-2.5V-10H2.5V-8H6V10H-6Z"
    return element(
        "g",
        element("path", d=case, fill=paper, stroke=colour, stroke_width=1.4),
        element("rect", x=-4.5, y=8.5 - level, width=9, height=level, fill=colour),
    )
