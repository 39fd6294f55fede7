"""The door to the browser view, which needs the optional Solara."""

from collections.abc import Sequence
from importlib import metadata
from typing import Any

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario

# Without solara-assets the server would fetch its scripts from the internet.
_NEEDED = ("solara", "solara-assets", "altair")


def browse(scenario: Scenario, components: Sequence[Any] = ()) -> Any:
    """The page of `commonwatt serve` as a notebook widget, with a model of its own.

    `components` are drawn below it, and are written as for Mesa's `SolaraViz`.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario: use commonwatt.load({scenario!r}) first")
    check_installed()
    import solara

    from commonwatt.runs.views.browser.page import Page
    from commonwatt.runs.views.browser.session import Start

    # Left to display itself, a Solara element would call on Solara's site once.
    widget, _ = solara.render(Page(Start.of(scenario), components))
    return widget


def check_installed() -> None:
    for name in _NEEDED:
        try:
            metadata.version(name)
        except metadata.PackageNotFoundError:
            raise InputError(
                f"The browser view needs {name}, which is not installed",
                'Install Commonwatt with the extra "browser": '
                'pip install ".[browser]" in a clone.',
            ) from None
