"""What a format says of a table. The rest of the pipeline is the same for all."""

from dataclasses import dataclass
from typing import Literal

from commonwatt.environment.readers.table import TextTable
from commonwatt.environment.readers.time_columns import TimeColumn

Role = Literal["load", "import", "export", "generation", "price"]
# The Iberian and Italian markets keep this clock, for Portuguese prices too.
CENTRAL_EUROPE = ("Europe/Madrid",)


@dataclass(frozen=True)
class ValueColumn:
    """A column of values.

    Columns with the same `key` make one series. Those of different `register`s, such as
    day and night, are added. The others are joined like successive downloads.
    """

    name: str
    column: int
    role: Role | None = None
    unit: str | None = None  # unless the name has one
    key: str = ""  # by default, the name
    register: str = ""
    spare: bool = False  # read only if it is asked for by name
    per_year: float | None = None  # what a standard profile adds up to
    is_regulated: bool = False  # a whole retail price per kWh, with the network's tolls


@dataclass(frozen=True, eq=False)
class Layout:
    """A table with a time for each row, and the channels in it."""

    format: str
    table: TextTable
    time: TimeColumn | None
    channels: list[ValueColumn]
    zones: tuple[str, ...] = ()  # the clocks that the format may keep, usual first
    steady_clock: bool = False  # its clock has no summer time
    notes: tuple[str, ...] = ()

    @property
    def is_plain(self) -> bool:
        """Whether the meaning was inferred from the header, with no format known."""
        return self.format == "table"


def channels(
    table: TextTable, unit: str | None, patterns: dict[Role, str]
) -> list[ValueColumn]:
    """Return for each role the first column whose name fits its pattern."""
    return [
        ValueColumn(table.label(column), column, role, unit, key=role)
        for role, pattern in patterns.items()
        for column in table.named(pattern)[:1]
    ]
