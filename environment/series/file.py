"""A CSV or Parquet file of energy or prices, laid on a timeline."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from commonwatt.config.errors import InputError, suggest
from commonwatt.environment.arrays import Array
from commonwatt.environment.series.formats import read_table
from commonwatt.environment.series.intervals import Intervals
from commonwatt.environment.series.numbers import holds_numbers, read_numbers
from commonwatt.environment.series.registers import check_not_a_register
from commonwatt.environment.series.stamps import DateOrder
from commonwatt.environment.series.table import DecimalMark, Table
from commonwatt.environment.series.time_columns import Side, find_time_column
from commonwatt.environment.series.timing import Timing, read_timing
from commonwatt.environment.series.units import ENERGY_UNITS, energy_unit, price_scale
from commonwatt.environment.timeline import Timeline


class SeriesFile:
    """One file, parsed once, from which many columns can then be taken cheaply.

    `zone` is that of stamps without an offset, `stamp` the end of its interval that a
    stamp marks. `dates` and `decimal` are needed only if the file leaves them open.
    `notes` gathers a sentence for everything that was assumed.
    """

    def __init__(
        self,
        path: Path,
        *,
        zone: str,
        stamp: Side = "start",
        dates: DateOrder | None = None,
        decimal: DecimalMark | None = None,
    ) -> None:
        self.path = path
        self.notes: list[str] = []
        self._table = table = read_table(path)
        self._decimal = decimal
        self._timing: Timing | None = None
        if time := find_time_column(table):
            self._timing = read_timing(table, time, zone=zone, stamp=stamp, dates=dates)
            self._table = self._timing.table
            self._note(*self._timing.notes)

    def energy_kwh(
        self, timeline: Timeline, *, column: str | None, unit: str | None
    ) -> Array:
        """The energy in each interval. A unit of power is the mean over a row."""
        table = self._table
        index = _find_column(table, column)
        header = table.label(index)
        whole, needed = self._intervals(timeline)
        numbers = read_numbers(table, index, self._decimal)
        values = numbers.of(needed.rows)
        for row in needed.rows[values < 0][:1]:
            raise table.cell_error(
                row,
                index,
                "but energy cannot be negative",
                "Correct it, or give import and export a column each, both positive.",
            )

        lengths_h = np.diff(needed.edges_s) / 3600
        hourly = bool((lengths_h == 1).all())
        with self._about(header) as notes:
            unit = energy_unit(unit, header, self._text_around(), hourly, notes)
            if unit.endswith("h"):
                in_order = numbers.values[whole.rows[whole.rows >= 0]]
                span_h = np.ptp(whole.edges_s) / 3600
                check_not_a_register(in_order, header, span_h, notes)
            else:
                values = values * lengths_h
        if (longest_h := lengths_h.max()) > max(1, timeline.step_h):
            self._note(f"rows of up to {longest_h:g} hours are spread evenly.")
        return timeline.spread(needed.edges_s, values * ENERGY_UNITS[unit])

    def price_per_kwh(
        self, timeline: Timeline, *, column: str | None, unit: str | None
    ) -> Array:
        """The mean price over each interval, in whole currency."""
        index = _find_column(self._table, column)
        header = self._table.label(index)
        _, needed = self._intervals(timeline)
        numbers = read_numbers(self._table, index, self._decimal)
        prices = numbers.of(needed.rows)
        around = self._text_around()
        with self._about(header) as notes:
            scale = price_scale(unit, header, around, numbers.values, notes)
        return timeline.average(needed.edges_s, prices * scale)

    def _intervals(self, timeline: Timeline) -> tuple[Intervals, Intervals]:
        """All the file's intervals, and those that the timeline needs."""
        if self._timing is None:
            rows = np.arange(len(self._table.lines))
            if len(rows) != timeline.intervals:
                raise InputError(
                    f"has no time column, and its {len(rows):,} rows are not one for "
                    f"each of the scenario's {timeline.intervals:,} intervals",
                    "Add a column of times, such as 2023-06-15 14:30.",
                    self.path,
                )
            self._note("has no time column, so its rows are the intervals in order.")
            whole = Intervals(timeline.edges_s, rows, np.full(len(rows), -1))
            return whole, whole
        whole = self._timing.intervals
        needed = whole.needed_by(timeline, self._table, self._timing.hint)
        lengths_min = np.diff(needed.edges_s) / 60
        for at in np.flatnonzero(np.diff(lengths_min.clip(max=23 * 60)))[:1]:
            self._note(
                f"the step is taken to change from {lengths_min[at]:g} to "
                f"{lengths_min[at + 1]:g} minutes at "
                f"{self._table.place(needed.rows[at + 1])}."
            )
        return whole, needed

    def _text_around(self) -> str:
        """The title and the first row, where a file may name its unit."""
        return " ".join([self._table.title, *self._table.row(0)])

    @contextmanager
    def _about(self, header: str) -> Iterator[list[str]]:
        """Name the file and the column in errors, and keep the notes made."""
        notes: list[str] = []
        try:
            yield notes
        except InputError as error:
            raise error.at(self.path, f'column "{header}"') from None
        self._note(*notes)

    def _note(self, *notes: str) -> None:
        named = (f"{self.path}: {note}" for note in notes)
        self.notes += [note for note in named if note not in self.notes]


def _find_column(table: Table, wanted: str | None) -> int:
    labels = [table.label(column) for column in range(len(table.names))]
    if wanted is not None:
        found = (
            [c for c, label in enumerate(labels) if label == wanted]
            or [c for c, s in enumerate(labels) if _folded(s) == _folded(wanted)]
            or [c for c, s in enumerate(labels) if _without_unit(s) == _folded(wanted)]
        )
    else:
        found = [c for c, cells in enumerate(table.columns) if holds_numbers(cells)]
        # A column without a name, beside named ones, is a row counter.
        found = [c for c in found if table.names[c]] or found
    if len(found) == 1:
        return found[0]

    choices = ", ".join(f'"{labels[c]}"' for c in found[:30])
    choices += ", ..." if len(found) > 30 else ""
    if wanted is None and found:
        problem = f"has {len(found)} columns of numbers"
        remedy = f"Set column to one of: {choices}."
    elif wanted is None:
        problem, remedy = "has no column of numbers", "Write values without units."
    elif found:
        problem = f'has {len(found)} columns that "{wanted}" may mean: {choices}'
        remedy = "Give each a name of its own, and set column to the whole name."
    else:
        problem, remedy = f'has no column "{wanted}"', suggest(wanted, labels)
    raise InputError(problem, remedy, table.path)


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _without_unit(name: str) -> str:
    return re.sub(r"[(\[][^(\[]*$", "", _folded(name))
