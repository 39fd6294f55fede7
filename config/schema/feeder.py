"""The feeder: who is joined to whom, by which cables, behind which transformer."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import (
    Efficiency,
    FileName,
    Fraction,
    Name,
    OneOrMore,
    Table,
)
from commonwatt.config.shipped import preset

Ends = Annotated[list[Name], Field(min_length=2, max_length=2)]
Metres = Annotated[float, Field(ge=0.01, le=1e5)]


class Cable(Table):
    """A cable's electrical properties, per phase."""

    r_ohm_per_km: Annotated[float, Field(ge=1e-4, le=1e3)]
    """The resistance."""
    x_ohm_per_km: Annotated[float, Field(ge=0, le=1e3)]
    """The reactance."""
    c_nf_per_km: Annotated[float, Field(ge=0, le=1e4)] = 0.0
    """The capacitance."""
    rating_a: Annotated[float, Field(ge=0.1, le=1e6)]
    """The rated current."""


def _shipped_cable(name: str) -> str:
    preset("cables", name, place="")
    return name


CableOrName = Annotated[
    Annotated[str, AfterValidator(_shipped_cable), Tag("<name>")]
    | Annotated[Cable, Tag("<table>")],
    Discriminator(lambda value: "<name>" if isinstance(value, str) else "<table>"),
]


class LineTable(Table):
    """One line of the feeder. A length or cable that it leaves out is the feeder's."""

    ends: Ends
    """The names of its two nodes."""
    length_m: Metres | None = None
    """Its length."""
    cable: CableOrName | None = None
    """The name of a shipped cable, or the cable's properties."""


class TransformerTable(Table):
    """A transformer. The defaults are pandapower 3.5's type "0.25 MVA 10/0.4 kV"."""

    kva: Annotated[float, Field(ge=1, le=1e6)]
    """The rated power."""
    impedance_pu: Efficiency = 0.04
    """The short-circuit voltage."""
    resistance_pu: Fraction = 0.012
    """The copper loss at the rated power."""
    iron_loss_pu: Fraction = 0.0024
    """The loss without a load."""

    @model_validator(mode="after")
    def _check_impedance(self) -> Self:
        if not max(self.resistance_pu, 1e-6) <= self.impedance_pu < 0.5:
            raise InputError(
                f"must be from resistance_pu ({self.resistance_pu:g}) to below 0.5, "
                f"but is {self.impedance_pu:g}",
                "It is the short-circuit voltage: for 4%, write 0.04.",
                place="impedance_pu",
            )
        return self


class Feeder(Table):
    edges: list[Ends] = []
    """The layout as pairs of names, such as `[["grid", "a"], ["a", "b"]]`, if all lines
    are alike. Everyone must be connected to `grid`.
    """
    line: list[LineTable] = []
    """The layout as a list of lines."""
    branches: Annotated[int, Field(ge=1)] = 1
    """The number of lines from `grid` in a generated layout."""
    pandapower: FileName | None = None
    """A file with a saved pandapower net, which gives the layout."""
    pandapower_loads: Literal["keep", "replace"] | None = None
    """Whether the net's own loads, static generators and storage stay beside the
    members, or are replaced by them.
    """
    junctions: list[Name] = []
    """The names of nodes that have no agent."""
    at: dict[str, Annotated[list[Name], OneOrMore, Field(min_length=1)]] = {}
    """The node of a member, a group or a community battery. The members of a group take
    the nodes of a list in turn.
    """

    transformer: TransformerTable | None = None
    """The transformer. Without one, `grid` holds its voltage whatever the load."""
    cable: CableOrName = "NAYY 4x150 SE"
    """The cable of every line that names none."""
    length_m: Metres = 20.0
    """The length of every line that gives none. The default is an assumption."""
    voltage_v: Annotated[float, Field(ge=100, le=40_000)] = 400.0
    """The nominal voltage between phases."""
    source_pu: Annotated[float, Field(ge=0.8, le=1.2)] | None = None
    """The voltage upstream, which can also stand for a tap. The default is 1, or that
    of an imported net.
    """
    power_factor: Annotated[Efficiency, Field(ge=0.5)] = 1.0
    """The lagging power factor of the members' loads."""

    min_voltage_pu: Annotated[float, Field(ge=0.5, lt=1)] = 0.9
    """The lowest allowed voltage. The default is that of EN 50160, but here every
    interval below it counts.
    """
    max_voltage_pu: Annotated[float, Field(gt=1, le=1.5)] = 1.1
    """The highest allowed voltage. The default is that of EN 50160, but here every
    interval above it counts.
    """
    max_loading: Annotated[float, Field(gt=0, le=3)] = 1.0
    """The highest allowed current of a line, or apparent power of a transformer,
    divided by its rating.
    """
    curtail: bool = False
    """Whether generation is cut to keep the feeder within its limits."""

    @property
    def has_power_flow(self) -> bool:
        return bool(self.transformer or self.line or self.pandapower)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        # An empty list counts as not stated.
        layouts = ["edges"] * bool(self.edges) + ["line"] * bool(self.line)
        self.allow_one_of(*layouts, "branches", "pandapower")
        hardware = ["cable", "length_m", "voltage_v"]
        self.allow_only_if(
            not self.pandapower,
            [*hardware, "transformer", *["junctions"] * bool(self.junctions)],
            "a feeder that is not imported",
        )
        self.allow_only_if(bool(self.pandapower), ["pandapower_loads"], "pandapower")
        limits = ["min_voltage_pu", "max_voltage_pu", "max_loading"]
        return self.allow_only_if(
            self.has_power_flow,
            [*hardware, *limits, "source_pu", "power_factor"]
            + ["curtail"] * self.curtail,
            "a power flow, as from transformer = { kva = 250 }",
        )
