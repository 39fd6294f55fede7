"""The last interval's bids and asks, as two curves in merit order."""

from commonwatt.runs.model import Community
from commonwatt.runs.reporters import readings as reporters
from commonwatt.runs.views.browser import plot, readings
from commonwatt.runs.views.browser.plot import Chart, Curve, Dot, chart_of, key_entry
from commonwatt.runs.views.browser.recent import real_time_trades
from commonwatt.runs.views.report.wording import energy, price


def order_book(model: Community) -> Chart:
    """Return the chart of the first round's offers, and of what was cleared."""
    reported, offers = reporters(model), model.offers()
    kwh, per_kwh = (float(own[-1]) for own in real_time_trades(reported))
    grid_per_kwh = float(reported["buy_per_kwh"][-1])
    limits = [0, grid_per_kwh, *offers["limit_per_kwh"]]
    series = [
        Curve("Bids", "deficit", *readings.curve(offers, "bid", then=min(limits))),
        Curve(
            "Asks",
            "surplus",
            *readings.curve(offers, "ask", then=max(limits)),
            "dashed",
        ),
    ]
    x_ticks = plot.ticks(0, max(one.edges[-1] for one in series))
    x_ticks[-1] = x_ticks[-1][0], f"{x_ticks[-1][1]} kWh"
    dot = Dot(kwh, per_kwh) if kwh > 0 else None
    cleared = f"{energy(kwh)} kWh at {price(per_kwh)}" if dot else "nothing"
    key = [key_entry(one.label, one.colour, one.style) for one in series]
    key.append(key_entry("Cleared", "shared", "dot", cleared))
    title = "Bids and asks" + ", first round" * (readings.sharing(model).rounds > 1)
    title += ", real time" * (readings.sharing(model).day_ahead is not None)
    if part := readings.last_step(model):
        title += f", {part}"
    svg = plot.steps(title, series, x_ticks, x_ticks[-1][0], dot=dot)
    return chart_of("auction", title, f"{model.setup.currency}/kWh", svg, key)
