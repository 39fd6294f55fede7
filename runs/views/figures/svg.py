"""SVG whose text is text, and whose bytes depend on the figure alone.

matplotlib offers both only through its global settings, which threads share.
"""

import io
import math
import re
from functools import cache, lru_cache
from typing import Any

from matplotlib import cbook
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

FONT = "DejaVu Sans"  # comes with matplotlib
_POINTS_PER_INCH = 72
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_ANCHORS = {"left": ("start", 0.0), "center": ("middle", 0.5), "right": ("end", 1.0)}
# In text "<" is escaped, so this never matches what a user wrote.
_TAG = re.compile(r"<[^<>]+>")
_ID = re.compile(r'(?<= id=")[^"]+|(?<=href="#)[^"]+|(?<=url\(#)[^)]+')


class TextCanvas(FigureCanvasSVG):
    """A canvas that writes such SVG. It leaves other formats to matplotlib."""

    def print_svg(
        self,
        filename: Any,
        *,
        bbox_inches_restore: Any = None,
        metadata: Any = None,
        **ignored: Any,
    ) -> None:
        figure, drawn = self.figure, io.StringIO()
        dpi, figure.dpi = figure.dpi, _POINTS_PER_INCH
        width_in, height_in = figure.get_size_inches()
        width, height = width_in * _POINTS_PER_INCH, height_in * _POINTS_PER_INCH
        vector = _TextRenderer(
            width, height, drawn, image_dpi=dpi, metadata=metadata or _NO_METADATA
        )
        renderer: Any = MixedModeRenderer(
            figure, width_in, height_in, dpi, vector, None, bbox_inches_restore
        )
        figure.draw(renderer)
        renderer.finalize()
        text = _numbered(drawn.getvalue(), prefix=str(figure.get_label()))
        with cbook.open_file_cm(filename, "w", encoding="utf-8") as file:
            is_text = cbook.file_requires_unicode(file)
            file.write(text if is_text else text.encode())


def svg_element(figure: Figure) -> str:
    drawn = io.StringIO()
    TextCanvas(figure).print_svg(drawn)
    text = drawn.getvalue()
    return text[text.index("<svg") :]


def inline_svg(figure: Figure) -> str:
    """Return the figure as an SVG element that can be placed in an HTML page."""
    # Its style sheet would reach the whole page, and HTML needs no namespaces.
    text = re.sub(
        r"<style.*?</style>", "", svg_element(figure), count=1, flags=re.DOTALL
    )
    return _TAG.sub(lambda tag: re.sub(r' xmlns\S*="[^"]*"|\n', "", tag[0]), text)


@cache
def drawable() -> frozenset[str]:
    """Return the characters that `FONT` has."""
    font = get_font(findfont(FontProperties(family=[FONT])))
    return frozenset(map(chr, font.get_charmap()))


class _TextRenderer(RendererSVG):
    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        if ismath:
            return super().get_text_width_height_descent(s, prop, ismath)
        return _extent(s, prop.get_size_in_points(), prop.get_weight())

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Text | None = None,
    ) -> None:
        if ismath:
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        # The reader's font may be narrower, so hold the text by its aligned end.
        anchor, part = _ANCHORS[mtext.get_horizontalalignment() if mtext else "left"]
        along = part * self.get_text_width_height_descent(s, prop, False)[0]
        x += along * math.cos(math.radians(angle))
        y -= along * math.sin(math.radians(angle))
        attributes = {
            "transform": f"translate({x:.2f} {y:.2f}) rotate({-angle:zg})",
            "text-anchor": anchor,
            "font-family": f"{FONT}, sans-serif",
            "font-size": f"{prop.get_size_in_points():g}",
            "font-weight": str(prop.get_weight()),
            "font-style": prop.get_style(),
            "fill": to_hex(gc.get_rgb()),
        }
        self.writer.element("text", s, attrib=attributes)


@lru_cache(maxsize=4096)
def _extent(text: str, size: float, weight: Any) -> tuple[float, float, float]:
    """Return the text's width, height and descent, in points.

    A character that the font lacks counts as a wide one, as Chinese characters are.
    """
    known = "".join(c if c in drawable() else "W" for c in text)
    font = FontProperties(family=[FONT], size=size, weight=weight)
    return text_to_path.get_text_width_height_descent(known, font, False)


def _numbered(svg: str, prefix: str) -> str:
    """Return the SVG with consecutive numbers in place of matplotlib's random ids."""
    ids: dict[str, str] = {}
    prefix = re.sub(r"\W", "", prefix) or "figure"

    def renamed(found: re.Match[str]) -> str:
        return ids.setdefault(found[0], f"{prefix}-{len(ids)}")

    return _TAG.sub(lambda tag: _ID.sub(renamed, tag[0]), svg)
