"""The page as a Solara component, redrawn by Mesa's own update signal.

SolaraViz's frame has no place for a date, a member or a scenario, so the layout is
page.vue. Components written for SolaraViz work below it.
"""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import solara

from commonwatt.runs.views.browser.screen import Screen
from commonwatt.runs.views.browser.session import Start
from commonwatt.runs.views.figures.palette import COLOURS

with warnings.catch_warnings():
    # Solara warns about one of Mesa 3.3's components, which is not used here.
    warnings.filterwarnings("ignore", ".*ComponentsView")
    from mesa.visualization.utils import force_update, update_counter

_PALETTE = "".join(f"--{meaning}: {colour};" for meaning, colour in COLOURS.items())
STYLE = f".cw {{{_PALETTE}}}\n" + Path(__file__).with_suffix(".css").read_text("utf-8")


@solara.component_vue("page.vue", vuetify=False)
def _layout(
    status: dict[str, Any],
    controls: dict[str, Any],
    panels: dict[str, Any] | None,
    timeline: dict[str, Any],
    has_address: bool,
    event_act: Callable[[list[Any]], None],
) -> None:
    """Render page.vue, with the arguments as the template's data."""


@solara.component
def Page(  # noqa: N802
    start: Start, components: Sequence[Any] = (), *, has_address: bool = False
) -> None:
    """Show the page. With `has_address`, it keeps its view in the browser's address."""
    # Made here, and not beside `start`, so that each tab has a model of its own.
    screen = solara.use_memo(lambda: Screen(start), [])
    update_counter.get()
    _, set_turn = solara.use_state(0)

    def act(action: list[Any]) -> None:
        screen.act(*action)
        if action[0] == "survey":  # the model is as it was, so its components are too
            set_turn(screen.status["turn"])
        else:
            force_update()

    with solara.Column(gap="0"):
        solara.Style(STYLE)
        _layout(
            status=screen.status,
            controls=screen.controls,
            panels=screen.panels,
            timeline=screen.timeline,
            has_address=has_address,
            event_act=act,
        )
        if screen.panels and not screen.session.travelling:
            for component in components:
                # Mesa's components come with a tab number, but this page has no tabs.
                draw = component[0] if isinstance(component, tuple) else component
                draw(screen.session.playback.model)
