"""The entry point of the browser view, which needs the optional package Solara."""

from collections.abc import Sequence
from importlib import metadata
from typing import Any

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario

# Without solara-assets the server would fetch its scripts from the internet.
_NEEDED = ("solara", "solara-assets", "altair")


def browse(scenario: Scenario, components: Sequence[Any] = ()) -> Any:
    """Return the page of `commonwatt serve` as a notebook widget with its own model.

    Args:
        scenario: What `commonwatt.load` returns.
        components: Solara components to draw below the page. They are written as for
            Mesa's `SolaraViz`, and each is given the model.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario: use commonwatt.load({scenario!r}) first")
    check_installed()
    import solara

    from commonwatt.runs.views.browser.page import Page
    from commonwatt.runs.views.browser.session import Start

    # A Solara element that displays itself would contact Solara's website once.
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
