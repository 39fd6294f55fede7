"""One colour for each meaning, in every figure and page.

It starts from matplotlib's "okabe_ito" colours. Those added differ from their
neighbours in lightness too, so that colour-blind readers can tell them apart.
"""

from types import MappingProxyType

COLOURS = MappingProxyType(
    {
        "generation": "#E69F00",
        "load": "#22303C",
        "own_use": "#F5D36B",
        "shared": "#009E73",
        "storage": "#7A2E63",
        "grid": "#C3C9D0",
        "sold": "#56B4E9",
        "export": "#0B5C8F",
        "curtailed": "#4D4D4D",
        "unserved": "#D55E00",
        "surplus": "#E69F00",
        "deficit": "#0072B2",
        "gain": "#009E73",
        "cost": "#B84A00",
        "ink": "#22303C",
        "muted": "#5B6773",
        "rule": "#E1E5E9",
        "paper": "#FFFFFF",
        "wash": "#F4F6F7",
        "caution": "#FDF6E3",
    }
)

# For series that have no meaning of their own.
SERIES = tuple(
    COLOURS[meaning]
    for meaning in (
        "deficit",
        "generation",
        "shared",
        "storage",
        "sold",
        "unserved",
        "muted",
        "own_use",
    )
)
