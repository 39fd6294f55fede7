"""A pandapower net as a feeder. What has no counterpart here is refused by name.

Columns are as in pandapower 3's documentation of its elements.
"""

from collections.abc import Iterator
from pathlib import Path

from commonwatt.config.errors import InputError
from commonwatt.config.participants import AGGREGATOR, GRID
from commonwatt.environment.feeder.network import FeederLine, Network, Transformer
from commonwatt.environment.feeder.saved_tables import NetElement, names_of, read_tables

_WIRING = ("bus", "ext_grid", "line", "trafo", "switch")
_DRAWS = {"load": 1, "storage": 1, "sgen": -1}
_UNBALANCED = {"asymmetric_load": 1, "asymmetric_sgen": -1}
# These take no part in a power flow.
_NOTES = ("measurement", "pwl_cost", "poly_cost", "group", "loadcases", "substation")
_VOLTAGE_DEPENDENCE = [
    f"const_{kind}{part}_percent" for kind in "zi" for part in ("", "_p", "_q")
]


class SavedNet:
    """A saved pandapower net. The bus of its external grid becomes the node "grid"."""

    def __init__(self, paths: tuple[Path, ...]) -> None:
        (path,) = paths
        self.notes: list[str] = []
        self.load_buses: list[str] = []
        self.not_keepable: InputError | None = (
            None  # why its loads can only be replaced
        )
        try:
            self._tables, frequency_hz = read_tables(path)
            self._check_tables()
            self.network = self._network(frequency_hz)
        except InputError as error:
            raise error.at(path) from None
        del self._tables

    def _check_tables(self) -> None:
        known = {*_WIRING, *_DRAWS, *_UNBALANCED, *_NOTES}
        others = [
            f"{name} ({count})"
            for name, rows in self._tables.items()
            if name not in known and (count := sum(row.in_service for row in rows))
        ]
        if others:
            raise InputError(
                f"has elements that cannot be represented: {', '.join(others)}",
                "In pandapower, drop them or take them out of service, and save again.",
            )

    def _network(self, frequency_hz: float) -> Network:
        buses = self._tables.get("bus", [])
        self._names = names_of(buses, {GRID, AGGREGATOR})
        self._dead = {bus.index for bus in buses if not bus.in_service}
        sources = list(self._live("ext_grid", "bus"))
        if len(sources) != 1:
            problem = f"has {len(sources)} external grids in service"
            raise InputError(problem, "Leave exactly one ext_grid.")
        source, (self.source_name,) = sources[0]
        self._names[source.cells["bus"]] = GRID
        self._nominal_v = {GRID: 0.0} | {
            self._names[bus.index]: 1000 * bus.positive("vn_kv")
            for bus in buses
            if bus.in_service
        }
        opened, joined = self._switches()
        lines, transformers = (
            [
                (row, ends)
                for row, ends in self._live(table, *columns)
                if (table[0], row.index) not in opened
            ]
            for table, columns in (
                ("line", ("from_bus", "to_bus")),
                ("trafo", ("hv_bus", "lv_bus")),
            )
        )
        network = Network(
            self._nominal_v,
            [self._line(row, ends) for row, ends in lines],
            [_transformer(row, ends) for row, ends in transformers],
            joined,
            source.positive("vm_pu"),
            frequency_hz,
            self._background(),
        )
        for row, (one, other) in (*lines, *transformers):
            if network.bus_of[one] == network.bus_of[other]:
                row.refuse("has both ends on one bus", "Take it out of service.")
        _check_supply(network)
        return network

    def _live(
        self, table: str, *columns: str
    ) -> Iterator[tuple[NetElement, list[str]]]:
        """Yield the rows in service, each with the names of the buses in those
        columns.
        """
        for row in self._tables.get(table, []):
            if row.in_service and (ends := self._ends(row, *columns)):
                yield row, ends

    def _ends(self, row: NetElement, *columns: str) -> list[str]:
        """Return the names of a row's buses, or none if one is out of service."""
        buses = [int(row.number(column)) for column in columns]
        for bus in buses:
            if bus not in self._names:
                row.refuse(f"is at bus {bus}, which the net lacks", "Correct it.")
        return [] if self._dead & set(buses) else [self._names[bus] for bus in buses]

    def _switches(self) -> tuple[set[tuple[str, int]], list[tuple[str, str]]]:
        """Return the elements that open switches cut off, and the buses that are
        joined.
        """
        opened, joined = set(), []
        for row in self._tables.get("switch", []):
            kind = str(row.cells.get("et"))
            if not row.cells.get("closed"):
                opened.add((kind, int(row.number("element"))))
            elif kind == "b" and (ends := self._ends(row, "bus", "element")):
                row.need_none("z_ohm")
                joined.append(self._on_one_level(row, ends))
        return opened, joined

    def _on_one_level(self, row: NetElement, ends: list[str]) -> tuple[str, str]:
        one, other = ends
        if self._nominal_v[one] != self._nominal_v[other]:
            row.refuse("joins buses of different voltages", "Correct their vn_kv.")
        return one, other

    def _line(self, row: NetElement, ends: list[str]) -> FeederLine:
        row.need_none("g_us_per_km")
        km, parallel = row.positive("length_km"), row.positive("parallel", 1)
        r_ohm, x_ohm = (row.number(f"{p}_ohm_per_km") * km / parallel for p in "rx")
        if r_ohm < 0 or not (r_ohm or x_ohm):
            row.refuse("has no impedance", "Give it one, or make it a switch.")
        return FeederLine(
            self._on_one_level(row, ends),
            1000 * km,
            r_ohm,
            x_ohm,
            row.number("c_nf_per_km", 0) * 1e-9 * km * parallel,
            1000 * row.positive("max_i_ka") * row.positive("df", 1) * parallel,
        )

    def _background(self) -> dict[str, complex]:
        """Return what the net's own loads, generators and storage draw at each bus."""
        drawn_kva: dict[str, complex] = {}
        for table, sign in (_DRAWS | _UNBALANCED).items():
            phases = ("_a", "_b", "_c") if table in _UNBALANCED else ("",)
            for row, (bus,) in self._live(table, "bus"):
                if table.endswith("load"):
                    self.load_buses.append(bus)
                drawn_kva[bus] = drawn_kva.get(bus, 0) + sum(
                    complex(row.number(f"p{phase}_mw"), row.number(f"q{phase}_mvar", 0))
                    for phase in phases
                ) * (1000 * sign * row.number("scaling", 1))
                try:
                    row.need_none(*_VOLTAGE_DEPENDENCE)
                except InputError as error:
                    self.not_keepable = error
        if self._tables.keys() & _UNBALANCED.keys():
            self.notes.append(
                "The imported net has single-phase connections, and the power flow is "
                "balanced: the worst phase's voltage and loading will be worse."
            )
        return drawn_kva


def _transformer(row: NetElement, ends: list[str]) -> Transformer:
    row.need_none("tap_dependency_table", "tap_dependent_impedance", "tap2_pos")
    rated_v = {side: 1000 * row.positive(f"vn_{side}_kv") for side in ("hv", "lv")}
    position = row.number("tap_pos", row.number("tap_neutral", 0))
    steps = position - row.number("tap_neutral", position)  # none if either is empty
    # pandapower 3 uses a tap only if its changer has a type. Earlier versions have no
    # such column.
    changer, side = (
        row.cells.get("tap_changer_type", "Ratio"),
        row.cells.get("tap_side"),
    )
    if steps and changer and side in ("hv", "lv"):
        row.need_none("tap_step_degree", "tap_phase_shifter")
        if changer not in ("Ratio", "Symmetrical"):
            row.need_none("tap_changer_type")
        rated_v[side] *= 1 + steps * row.number("tap_step_percent", 0) / 100
    clock, rest = divmod(row.number("shift_degree", 0), 30)
    if rest:
        row.refuse("has a shift_degree that is no multiple of 30", "Correct it.")
    impedance, resistance = row.positive("vk_percent"), row.number("vkr_percent")
    if not 0 <= resistance <= impedance:
        row.refuse("has a vkr_percent that is not from 0 to vk_percent", "Correct it.")
    kva = 1000 * row.positive("sn_mva")
    iron_loss_pu = row.number("pfe_kw", 0) / kva
    return Transformer(
        (ends[0], ends[1]),
        (rated_v["hv"], rated_v["lv"]),
        kva * row.positive("parallel", 1),
        impedance / 100,
        resistance / 100,
        iron_loss_pu,
        max(row.number("i0_percent", 0) / 100, iron_loss_pu),
        int(clock) % 12,
        row.positive("df", 1),
    )


def _check_supply(network: Network) -> None:
    for node in network.nodes:
        if node not in network.distance_m:
            raise InputError(
                f'does not connect the bus "{node}" to the external grid',
                "Close a switch, or take the bus out of service.",
            )
