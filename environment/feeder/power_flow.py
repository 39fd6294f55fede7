"""Balanced AC power flow for many intervals at once, through power-grid-model."""

from typing import Any, NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.feeder.network import Network

# Intervals x buses in one call of the solver, which bounds the memory.
_MOST_CELLS = 100_000
# A short-circuit power so high that the source holds its voltage, as in pandapower.
_STIFF_VA = 1e20
_TOLERANCE_PU = 1e-9
_MOST_ITERATIONS = 30


class FeederState(NamedTuple):
    """Results of the power flow. An interval's row is NaN if it did not converge."""

    voltage_pu: Array  # x buses
    loading: Array  # x branches: current or apparent power, over the rating
    entering_kw: Array  # x branches, at the first end
    losses_kw: Array  # x branches

    @property
    def converged(self) -> Mask:
        return ~np.isnan(self.voltage_pu[:, 0])


class PowerFlow:
    """A solver that starts each interval afresh, so the window length has no effect."""

    def __init__(self, network: Network, nodes: list[str]) -> None:
        """Build the solver. `nodes` are those at which power is drawn."""
        self.network, self._nodes = network, nodes
        self.most_intervals = max(_MOST_CELLS // len(network.bus_v), 1)
        self._solver = _solver(network, nodes)
        self._kinds = ["transformer"] * bool(network.transformers)
        self._kinds += ["line"] * bool(network.lines)
        self._derating = np.array(
            [own.derating for own in network.transformers] + [1.0] * len(network.lines)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the arguments, because the compiled solver cannot be pickled."""
        return PowerFlow, (self.network, self._nodes)

    def solve(self, drawn_kw: Array, drawn_kvar: Array) -> FeederState:
        """Solve up to `most_intervals` intervals. Both arguments are intervals
        x nodes.
        """
        kept = len(self.network.background_kva)
        background = np.array(list(self.network.background_kva.values()), dtype=complex)
        rest = np.broadcast_to(background, (len(drawn_kw), kept))
        loads = {
            "p_specified": 1000 * np.hstack([drawn_kw, rest.real]),
            "q_specified": 1000 * np.hstack([drawn_kvar, rest.imag]),
        }
        found = self._solver.calculate_power_flow(
            update_data={"sym_load": loads},
            error_tolerance=_TOLERANCE_PU,
            max_iterations=_MOST_ITERATIONS,
            output_component_types={"node": ["u_pu"]}
            | {kind: ["loading", "p_from", "p_to"] for kind in self._kinds},
            continue_on_batch_error=True,
        )

        def of_branches(name: str) -> Array:
            none = np.zeros((len(drawn_kw), 0))
            return np.hstack([none, *(found[kind][name] for kind in self._kinds)])

        if error := self._solver.batch_error:
            for component in found.values():
                for values in component.values():
                    values[error.failed_scenarios] = np.nan
        entering_kw = of_branches("p_from") / 1000
        return FeederState(
            found["node"]["u_pu"],
            of_branches("loading") / self._derating,
            entering_kw,
            entering_kw + of_branches("p_to") / 1000,
        )


def _solver(network: Network, nodes: list[str]) -> Any:
    import power_grid_model as pgm

    tables: dict[Any, Any] = {}

    def add(kind: Any, count: int, **columns: Any) -> None:
        table = pgm.initialize_array(pgm.DatasetType.input, kind, count)
        table["id"] = sum(map(len, tables.values())) + np.arange(count)
        for name, values in columns.items():
            table[name] = values
        if count:
            tables[kind] = table

    def wired(ends: Any) -> dict[str, Any]:
        one, other = ends.T
        return {"from_node": one, "to_node": other, "from_status": 1, "to_status": 1}

    lines, transformers = network.lines, network.transformers
    add("node", len(network.bus_v), u_rated=network.bus_v)
    add(
        "line",
        len(lines),
        **wired(network.branch_buses[len(transformers) :]),
        r1=[line.r_ohm for line in lines],
        x1=[line.x_ohm for line in lines],
        c1=[line.c_f for line in lines],
        tan1=0,
        i_n=[line.rating_a for line in lines],
    )
    winding = pgm.WindingType
    add(
        "transformer",
        len(transformers),
        **wired(network.branch_buses[: len(transformers)]),
        u1=[own.rated_v[0] for own in transformers],
        u2=[own.rated_v[1] for own in transformers],
        sn=[1000 * own.kva for own in transformers],
        uk=[own.impedance_pu for own in transformers],
        pk=[1000 * own.kva * own.resistance_pu for own in transformers],
        i0=[own.no_load_current_pu for own in transformers],
        p0=[1000 * own.kva * own.iron_loss_pu for own in transformers],
        # A balanced flow sees only the shift, but the windings must be able to give it.
        winding_from=[
            winding.delta if own.clock % 2 else winding.wye_n for own in transformers
        ],
        winding_to=winding.wye_n,
        clock=[own.clock for own in transformers],
        **dict.fromkeys(("tap_side", "tap_pos", "tap_min", "tap_max", "tap_size"), 0),
    )
    source = network.bus_of[network.source]
    add("source", 1, node=source, status=1, u_ref=network.source_pu, sk=_STIFF_VA)
    drawing = network.buses([*nodes, *network.background_kva])
    add(
        "sym_load",
        len(drawing),
        node=drawing,
        status=1,
        type=pgm.LoadGenType.const_power,
        p_specified=0,
        q_specified=0,
    )
    return pgm.PowerGridModel(tables, system_frequency=network.frequency_hz)
