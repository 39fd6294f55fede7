"""The figures of a run, as functions that return a `matplotlib.figure.Figure`."""

from commonwatt.runs.views.figures import *  # noqa: F403
from commonwatt.runs.views.figures import __all__ as __all__
