"""The page that Solara's server loads by name. `server` sets its scenario first."""

import solara

from commonwatt.runs.views.browser import page
from commonwatt.runs.views.browser.session import Start

served: list[Start] = []


@solara.component
def Page() -> None:  # noqa: N802
    (start,) = served
    with solara.Div():
        solara.Title(f"{start.inputs.scenario.name} · Commonwatt")
        page.Page(start, has_address=True)


@solara.component
def Layout(children: list[solara.Element]) -> None:  # noqa: N802
    """Replace Solara's own layout, which adds a frame with scroll bars."""
    solara.Div(children=children)
