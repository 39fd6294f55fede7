"""The feeder, the trades and the order book as components for Mesa's `SolaraViz`."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import mesa.space
import networkx as nx
import solara
from markupsafe import Markup
from mesa import visualization
from mesa.visualization.components import AgentPortrayalStyle
from mesa.visualization.utils import update_counter

from commonwatt.runs.model import Community
from commonwatt.runs.results.so_far import SoFar
from commonwatt.runs.views.browser import readings
from commonwatt.runs.views.browser.behaviour import played
from commonwatt.runs.views.browser.colouring import ENERGY, colourings, values_of
from commonwatt.runs.views.browser.feeder import FeederPicture
from commonwatt.runs.views.browser.moments import in_words
from commonwatt.runs.views.browser.opening import peaks_kwh
from commonwatt.runs.views.browser.order_book import order_book
from commonwatt.runs.views.browser.page import STYLE
from commonwatt.runs.views.browser.panels import trade_rows
from commonwatt.runs.views.browser.standing import standings
from commonwatt.runs.views.browser.svg import element, paint

__all__ = ["Feeder", "OrderBook", "Trades", "feeder_space", "make_space_component"]

_WIDTH_PX = 640
_MOST_ROWS = 12


@solara.component
def Feeder(model: Community, colour: str = ENERGY) -> None:  # noqa: N802
    """Draw the feeder, with the last interval's trades as arrows.

    `colour` names the members' attribute that gives them their colours, such as
    "strategy" or "margin". The default shows surplus and deficit.
    """
    update_counter.get()
    picture = solara.use_memo(
        lambda: FeederPicture(model, peaks_kwh(model.inputs), _WIDTH_PX), [model]
    )
    drawn = []
    if model.interval:
        colours, standing = None, standings(model)
        if colour != ENERGY:
            values = values_of(model, colour, SoFar(model.inputs, model.ledger).members)
            strategies = sorted(set(played(model)))
            (colours,) = colourings(colour, [values], strategies)
        trades = readings.community_trades(model, readings.trades(model))
        svg, key = (
            picture.draw(trades, None, standing, colours),
            picture.key(standing, colours),
        )
        entries = [(shade, label, "dot") for shade, label in key["colours"]]
        entries += [(shade, label, "flow") for shade, label in key["flows"]]
        drawn = [element("div", Markup(svg), class_="cw-picture"), _key(entries)]
    _card(model, "Feeder", drawn)


@solara.component
def Trades(model: Community) -> None:  # noqa: N802
    """List the last interval's largest trades."""
    update_counter.get()
    rows = [["From → to", "kWh", f"{model.setup.currency}/kWh"]]
    if model.interval:
        trades = readings.community_trades(model, readings.trades(model))
        rows += [
            [f"{own['giver']} → {own['taker']}", own["kwh"], own["price"]]
            for own in trade_rows(trades.head(_MOST_ROWS))
        ]
    lines = (element("tr", *(element("td", cell) for cell in row)) for row in rows)
    _card(model, "Largest trades", [element("table", *lines)])


@solara.component
def OrderBook(model: Community) -> None:  # noqa: N802
    """Chart the last interval's bids and asks in merit order, and what was cleared."""
    update_counter.get()
    if not model.interval:
        _card(model, "Bids and asks", [])
        return
    chart = order_book(model)
    key = [
        (e["colour"], f"{e['label']} {e['value']}", e["style"]) for e in chart["key"]
    ]
    _card(
        model, f"{chart['title']} ({chart['unit']})", [Markup(chart["svg"]), _key(key)]
    )


def feeder_space(model: Community) -> mesa.space.NetworkGrid:
    """Return the feeder as a Mesa network space that holds the scenario's agents.

    Mesa draws only numbered nodes, so each has its name in the attribute "name". Each
    agent's `pos` becomes its node's number. Moving an agent changes nothing in the run.
    """
    space = mesa.space.NetworkGrid(
        nx.convert_node_labels_to_integers(model.feeder, label_attribute="name")
    )
    for number, node in space.G.nodes(data=True):
        node["agent"] = list(model.feeder.nodes[node["name"]].get("agent", []))
        for agent in node["agent"]:
            vars(agent)["pos"] = number  # it is no setting that a replay must repeat
    return space


def make_space_component(
    agent_portrayal: Callable[[Any], Any] | None = None, **keywords: Any
) -> Callable[[Community], Any]:
    """Return Mesa's own space component, drawing the `feeder_space`.

    The arguments are those of `mesa.visualization.make_space_component`. That function
    takes `model.grid` for the space, but here the grid is an agent.
    """
    draw = visualization.make_space_component(agent_portrayal or _by_kind, **keywords)

    def on_the_feeder(model: Community) -> Any:
        return draw(SimpleNamespace(space=feeder_space(model)))

    return on_the_feeder


def _by_kind(agent: Any) -> AgentPortrayalStyle:
    meanings = {"household": "deficit", "plant": "generation", "battery": "storage"}
    return AgentPortrayalStyle(color=paint(meanings.get(agent.kind, "muted")), size=120)


def _key(entries: list[tuple[str, str, str]]) -> Markup:
    """Return a chart's key, from each entry's colour, label and style."""
    items = (
        element(
            "li",
            element("i", class_=f"cw-{style}", style=f"--colour: {paint(colour)}"),
            label,
        )
        for colour, label, style in entries
    )
    return element("ul", *items, class_="cw-key")


def _card(model: Community, title: str, parts: list[Markup]) -> None:
    when = in_words(model.clock, model.interval - 1) if model.interval else "Press Step"
    heading = element("h2", title, " ", element("span", when))
    with solara.Div():
        solara.Style(STYLE)
        solara.HTML(
            unsafe_innerHTML=str(element("div", heading, *parts, class_="cw-card")),
            classes=["cw", "cw-component"],
        )
