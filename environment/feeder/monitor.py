"""The feeder's state in every interval, and running totals of it."""

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.clock import Window
from commonwatt.environment.feeder.connections import Connections
from commonwatt.environment.feeder.power_flow import FeederState
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.own_use import OwnUse

# These have a value in each interval. A loading is that of the most loaded element.
FEEDER_COLUMNS = (
    "transformer_kw",
    "transformer_loading",
    "line_loading",
    "min_voltage_pu",
    "max_voltage_pu",
    "losses_kwh",
)
# The yearly figures, grouped by whether they are a maximum, a minimum or a sum.
HIGHEST = (
    "peak_import_kw",
    "peak_export_kw",
    "transformer_loading",
    "line_loading",
    "max_voltage_pu",
)
LOWEST = ("min_voltage_pu",)
HOURS = (
    "over_limits_h",
    "undervoltage_h",
    "overvoltage_h",
    "transformer_overload_h",
    "line_overload_h",
    "not_converged_h",
)
SUMMED = ("losses_kwh", "feeder_curtailed_kwh", *HOURS)
TOTALS = (*HIGHEST, *LOWEST, *SUMMED)
_MOST_LISTED = 100


class Monitor:
    """The results of the power flow, by interval, year, node and branch.

    An interval that did not converge is NaN, as are its year's peaks and losses. The
    totals by node and by branch leave such intervals out.
    """

    def __init__(self, inputs: Inputs) -> None:
        self.connections = connections = Connections(inputs)
        self.network = network = connections.power_flow.network
        self._limits = inputs.scenario.feeder
        self._buses = network.buses(network.nodes)
        self._background_kw = sum(kva.real for kva in network.background_kva.values())
        clock, nodes, branches = inputs.clock, len(self._buses), len(network.branches)

        self.window: dict[str, Array] = {}  # the last step's figures, by interval
        self.loading = np.full(branches, np.nan)  # in the last interval
        self._voltage_pu = np.full(len(network.bus_v), np.nan)
        self.first_year = {
            name: np.full(clock.first_year_intervals, np.nan) for name in FEEDER_COLUMNS
        }
        self.years = {
            name: np.full(clock.years, start)
            for names, start in ((HIGHEST, 0.0), (LOWEST, np.inf), (SUMMED, 0.0))
            for name in names
        }
        self.by_node = {
            "min_voltage_pu": np.full(nodes, np.nan),
            "max_voltage_pu": np.full(nodes, np.nan),
            "undervoltage_h": np.zeros(nodes),
            "overvoltage_h": np.zeros(nodes),
        }
        self.by_branch = {
            "peak_loading": np.full(branches, np.nan),
            "overload_h": np.zeros(branches),
            "losses_kwh": np.zeros(branches),
        }
        self.not_converged: list[int] = []  # the first such intervals

    def observe(self, clearing: Clearing, own: OwnUse) -> None:
        connections, entries = self.connections, clearing.entries
        drawn_kwh = connections.drawn_kwh(clearing)
        load_kwh = (own.unnetted or own).entries["load_kwh"]
        if (beyond_kwh := own.drawn_beyond_the_mean_kwh) is not None:
            drawn_kwh += connections.widened(beyond_kwh + clearing.cut_less_mean_kwh)
        drawn_kw = drawn_kwh / connections.step_h
        kvar = connections.drawn_kvar(load_kwh, entries.get("unserved_kwh", 0))
        window, parts = clearing.window, []
        for rows in connections.batches(len(window)):
            flow = connections.power_flow.solve(drawn_kw[rows], kvar[rows])
            parts.append(self._figures(flow, drawn_kw[rows]))
            self._add_elements(flow)
        self.window = {n: np.concatenate([p[n] for p in parts]) for n in parts[0]}
        self._add_intervals(window)

    def voltage_at(self, node: str) -> float:
        return float(self._voltage_pu[self.network.bus_of[node]])

    def add_curtailed(self, window: Window, curtailed_kwh: Array) -> None:
        totals = self.years["feeder_curtailed_kwh"]
        totals[window.year] = _added(totals[window.year], curtailed_kwh.sum(axis=1))

    def _figures(self, flow: FeederState, drawn_kw: Array) -> dict[str, Array]:
        voltage_pu, count = (
            flow.voltage_pu[:, self._buses],
            len(self.network.transformers),
        )
        losses_kw = np.where(flow.converged, flow.losses_kw.sum(axis=1), np.nan)
        return {
            "transformer_kw": drawn_kw.sum(axis=1) + self._background_kw + losses_kw,
            "transformer_loading": _highest(flow.loading[:, :count]),
            "line_loading": _highest(flow.loading[:, count:]),
            "min_voltage_pu": voltage_pu.min(axis=1),
            "max_voltage_pu": voltage_pu.max(axis=1),
            "losses_kwh": losses_kw * self.connections.step_h,
        }

    def _add_elements(self, flow: FeederState) -> None:
        limits, step_h = self._limits, self.connections.step_h
        voltage_pu, loading = flow.voltage_pu[:, self._buses], flow.loading
        self._voltage_pu, self.loading = flow.voltage_pu[-1].copy(), loading[-1].copy()
        nodes, branches = self.by_node, self.by_branch
        for totals, extreme, values in (
            (nodes["min_voltage_pu"], np.fmin, voltage_pu),
            (nodes["max_voltage_pu"], np.fmax, voltage_pu),
            (branches["peak_loading"], np.fmax, loading),
        ):
            extreme(totals, extreme.reduce(values), out=totals)
        for totals, amounts in (
            (nodes["undervoltage_h"], voltage_pu < limits.min_voltage_pu),
            (nodes["overvoltage_h"], voltage_pu > limits.max_voltage_pu),
            (branches["overload_h"], loading > limits.max_loading),
            (branches["losses_kwh"], np.nan_to_num(flow.losses_kw)),
        ):
            totals[:] = _added(totals, np.multiply(amounts, step_h))

    def _add_intervals(self, window: Window) -> None:
        own, limits, year = self.window, self._limits, window.year
        if year == 0:
            for name, values in own.items():
                self.first_year[name][window.rows] = values
        breaches = {
            "undervoltage_h": own["min_voltage_pu"] < limits.min_voltage_pu,
            "overvoltage_h": own["max_voltage_pu"] > limits.max_voltage_pu,
            "transformer_overload_h": own["transformer_loading"] > limits.max_loading,
            "line_overload_h": own["line_loading"] > limits.max_loading,
            "not_converged_h": np.isnan(own["losses_kwh"]),
        }
        failed = window.first + np.flatnonzero(breaches["not_converged_h"])
        self.not_converged += failed[: _MOST_LISTED - len(self.not_converged)].tolist()
        breaches["over_limits_h"] = np.any(list(breaches.values()), axis=0)
        figures = own | {
            "peak_import_kw": own["transformer_kw"],
            "peak_export_kw": -own["transformer_kw"],
            **{name: at * self.connections.step_h for name, at in breaches.items()},
        }
        for name in figures.keys() & self.years.keys():
            totals, values = self.years[name], figures[name]
            if name in SUMMED:
                totals[year] = _added(totals[year], values)
            else:
                extreme = np.max if name in HIGHEST else np.min
                totals[year] = extreme(values, initial=totals[year])


def _highest(loading: Array) -> Array:
    """Return each interval's highest loading, or NaN if there is no such branch."""
    return loading.max(axis=1) if loading.size else np.full(len(loading), np.nan)


def _added(totals: Array, amounts: Array) -> Array:
    """Add the intervals in order, so that the totals do not depend on the window."""
    return np.concatenate([[totals], amounts]).cumsum(axis=0)[-1]
