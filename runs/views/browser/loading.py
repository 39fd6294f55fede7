"""The power flow on the feeder's picture: loaded lines, and voltages over limits."""

import math
from collections.abc import Iterator

from markupsafe import Markup

from commonwatt.config.participants import GRID
from commonwatt.environment.feeder.monitor import HOURS
from commonwatt.runs.model import Community
from commonwatt.runs.views.browser.ring import Ring
from commonwatt.runs.views.browser.svg import drawing, element, line
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.report.wording import DASH, fixed, listed, percent, size

_THINNEST_PX, _AT_THE_LIMIT_PX = 1.4, 7.0


def marks(model: Community, ring: Ring) -> Iterator[Markup]:
    """Yield the power flow's marks. A line widens with load, and is red if over."""
    monitor, limits = model.grid.monitor, model.setup.feeder
    if monitor is None or math.isnan(model.grid.losses_kwh):
        return
    over = set()
    loadings = model.grid.loadings().sort_values(kind="stable")
    for (one, other), loading in loadings.items():
        if wire := ring.wires.get(frozenset((one, other))):
            tip = element(
                "title", f"{one} to {other}: {percent(loading)} of its rating"
            )
            yield element("g", tip, _wire(wire, loading / limits.max_loading))
        elif loading > limits.max_loading:  # the transformer that the grid stands for
            over.add(GRID)
    for node in monitor.network.nodes:
        voltage_pu, place = monitor.voltage_at(node), ring.places[node]
        if node in over or not (
            limits.min_voltage_pu <= voltage_pu <= limits.max_voltage_pu
        ):
            yield _halo(place.centre, max(0.8 * place.size, 4))


def voltage(model: Community, node: str) -> str:
    """Return the node's voltage in words, or "" if there is no power flow."""
    monitor = model.grid.monitor
    if monitor is None or node not in monitor.network.bus_of:
        return ""
    voltage_pu = monitor.voltage_at(node)
    return "" if math.isnan(voltage_pu) else f"voltage {percent(voltage_pu, 1)}"


def tiles(model: Community) -> Iterator[list[str]]:
    grid, monitor = model.grid, model.grid.monitor
    if monitor is None:
        return
    if math.isnan(grid.losses_kwh):
        yield ["Power flow", "Failed", "it did not converge in this interval", "over"]
        return
    power = f"{fixed(abs(grid.transformer_kw), 1)} kW"
    power += " in" if grid.transformer_kw >= 0 else " out"
    hours = {name: monitor.years[name].sum() for name in HOURS}
    has_transformer = not math.isnan(grid.transformer_loading)
    limits = model.setup.feeder
    if has_transformer:
        over = _so_far({"overloaded": hours["transformer_overload_h"]})
        yield _tile(
            ["Transformer", percent(grid.transformer_loading), f"now, {power}{over}"],
            is_over=grid.transformer_loading > limits.max_loading,
        )
    if not math.isnan(grid.line_loading):
        lines = grid.loadings().iloc[len(monitor.network.transformers) :]
        now = "{} to {}, now".format(*lines.idxmax())
        now += "" if has_transformer else f", {power}"
        over = _so_far({"overloaded": hours["line_overload_h"]})
        yield _tile(
            ["Busiest line", percent(grid.line_loading), now + over],
            is_over=grid.line_loading > limits.max_loading,
        )
    span = f"{fixed(100 * grid.min_voltage_pu)}{DASH}{percent(grid.max_voltage_pu)}"
    outside = {
        "too low": hours["undervoltage_h"],
        "too high": hours["overvoltage_h"],
        "unknown (no convergence)": hours["not_converged_h"],
    }
    yield _tile(
        ["Voltage", span, "now" + (_so_far(outside) or "; within limits so far")],
        is_over=grid.min_voltage_pu < limits.min_voltage_pu
        or grid.max_voltage_pu > limits.max_voltage_pu,
    )


def _tile(words: list[str], *, is_over: bool) -> list[str]:
    return [*words, "over"] if is_over else words


def _so_far(hours: dict[str, float]) -> str:
    spells = [f"{size(h, 'h')} {state}" for state, h in hours.items() if h]
    return f"; {listed(spells)} so far" if spells else ""


def key(model: Community) -> list[tuple[str, str]]:
    if model.grid.monitor is None:
        return []
    return [
        (drawing(24, 24, label, [part]), label)
        for label, part in (
            ("Line, wider with its load", _wire([4 + 12j, 20 + 12j], 0.6)),
            ("Line over its limit", _wire([4 + 12j, 20 + 12j], 1.01)),
            ("Voltage or transformer over its limit", _halo(12 + 12j, 10)),
        )
    ]


def _wire(points: list[complex], of_limit: float) -> Markup:
    width = _THINNEST_PX + (_AT_THE_LIMIT_PX - _THINNEST_PX) * min(of_limit, 1)
    return line(*points, colour="unserved" if of_limit > 1 else "muted", width=width)


def _halo(at: complex, radius: float) -> Markup:
    paint = {"fill": COLOURS["unserved"], "fill_opacity": 0.15}
    paint |= {"stroke": COLOURS["unserved"], "stroke_width": 2}
    return element("circle", cx=at.real, cy=at.imag, r=radius, **paint)
