"""Components for Mesa's `SolaraViz`. They need the extra "browser"."""

from commonwatt.runs.views.browser.components import *  # noqa: F403
from commonwatt.runs.views.browser.components import __all__ as __all__
