"""The frame of every figure. Style is set on the artists, so it survives saving."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, num2date
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager, get_font
from matplotlib.ticker import FuncFormatter, MaxNLocator

from commonwatt.config.errors import InputError
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.figures.svg import FONT, TextCanvas, drawable, svg_element
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.wording import number

# One column of a paper; on a phone, a point then comes out at about a pixel.
WIDTH_IN = 5.0
TEXT_PT = 9.0
_LONGEST_NAME = 20


class NotApplicableError(InputError):
    """The run has nothing for this figure to show."""


class _Figure(Figure):
    def _repr_svg_(self) -> str:
        """Return SVG for a notebook, which otherwise needs pyplot to show a figure."""
        return svg_element(self)


def new_figure(name: str, height_in: float) -> Figure:
    figure = _Figure(
        figsize=(WIDTH_IN, height_in), facecolor=COLOURS["paper"], layout="constrained"
    )
    figure.set_label(name)
    TextCanvas(figure)
    return figure


def text_style(text: str = "", colour: str = "ink") -> dict[str, Any]:
    """Return the style for `text`, with fonts for its script and no math parsing."""
    return {
        "color": COLOURS[colour],
        "fontsize": TEXT_PT,
        "fontfamily": _families(text),
        "parse_math": False,
        "usetex": False,
    }


def dress(axes: Axes, *, x: str = "", y: str = "", values: str = "y") -> None:
    """Label the axes, and draw grid lines for the axis that has the `values`."""
    axes.set_facecolor("none")
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelsize=TEXT_PT, labelcolor=COLOURS["muted"])
    axes.set_xlabel(x, **text_style(x, "muted"))
    axes.set_ylabel(y, **text_style(y, "muted"))
    axis = axes.yaxis if values == "y" else axes.xaxis
    axis.set_major_locator(MaxNLocator(6 if values == "y" else 5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axis.grid(color=COLOURS["rule"], linewidth=0.7)
    axes.set_axisbelow(True)
    zero = axes.axhline if values == "y" else axes.axvline
    zero(0, color=COLOURS["muted"], linewidth=0.8)


def label_dates(axes: Axes) -> None:
    """Label the horizontal axis with days, and with the time between midnights."""

    def label(position: float, _: object) -> str:
        moment = num2date(position)
        is_midnight = (moment.hour, moment.minute) == (0, 0)
        return wording.day(moment) if is_midnight else wording.clock_time(moment)

    axes.xaxis.set_major_locator(AutoDateLocator(minticks=3, maxticks=7))
    axes.xaxis.set_major_formatter(FuncFormatter(label))


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label the rows with their short names, with the first row at the top."""
    labels = [short_name(name) for name in names]
    axes.set_yticks(range(len(names)), labels, **text_style("".join(labels)))
    axes.set_ylim(len(names) - 0.4, -0.6)


def short_name(name: str) -> str:
    """Return the name as a chart shows it: a long one loses its middle."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def add_legend(figure: Figure, axes: Axes, columns: int = 3) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        figure.legend(
            handles,
            labels,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=TEXT_PT,
            labelcolor=COLOURS["ink"],
            handlelength=1.2,
            handletextpad=0.5,
            columnspacing=1.0,
        )


def _families(text: str) -> list[str]:
    """Return `FONT`, and installed fonts for the characters of `text` that it lacks."""
    families, lacking = [FONT], set(text) - drawable()
    # matplotlib's Last Resort font has a placeholder for everything, so it goes last.
    fonts = sorted(fontManager.ttflist, key=lambda f: ("Last Resort" in f.name, f.name))
    for entry in fonts:
        if not lacking:
            break
        if (entry.style, entry.weight) != ("normal", 400):
            continue
        try:
            font = get_font(entry.fname)
        except (OSError, RuntimeError):  # removed since matplotlib listed it
            continue
        if found := {c for c in lacking if font.get_char_index(ord(c))}:
            families.append(entry.name)
            lacking -= found
    return families
