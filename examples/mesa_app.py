"""Commonwatt in Mesa's own page. Start it with: solara run examples/mesa_app.py"""

from mesa.visualization import SolaraViz, make_plot_component

import commonwatt
from commonwatt.components import Feeder, OrderBook, Trades, make_space_component

CHANGES = {
    "time.start": "2026-06-01T10:00",
    "time.steps": 7 * 24,
    "sharing.rule": "uniform_auction",
    "household.*.strategy": "zip",
}
scenario = commonwatt.load("street", changes=CHANGES)

page = SolaraViz(
    commonwatt.Community(scenario),
    components=[
        Feeder,
        OrderBook,
        Trades,
        make_plot_component(["clearing_price", "buy_per_kwh", "sell_per_kwh"]),
        (make_space_component(), 1),
    ],
    model_params={"setup": scenario},  # Reset makes a new model from these
    name="A street of learning bidders",
)
