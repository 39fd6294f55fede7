"""One column's rows as mean kW or prices per kWh, with their times in UTC."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.readers import units
from commonwatt.environment.readers.clock_changes import is_near_autumn_change
from commonwatt.environment.readers.intervals import nominal
from commonwatt.environment.readers.layout import Layout, ValueColumn
from commonwatt.environment.readers.numbers import NO_VALUE, Numbers, read_numbers
from commonwatt.environment.readers.registers import is_a_register, sound_readings
from commonwatt.environment.readers.table import DecimalMark, TextTable, matches
from commonwatt.environment.readers.timing import Timing

# The level of a row that cannot be right. It is refused only if the run needs it.
FLAWED = np.inf


@dataclass(frozen=True, eq=False)
class Readings:
    """Intervals in any order. A level is NaN where the file has no value."""

    table: TextTable
    column: int
    rows: Integers
    starts_s: Integers
    ends_s: Integers
    levels: Array
    flaw: Callable[[int], InputError]  # what is wrong with a row that is `FLAWED`


@dataclass(frozen=True, eq=False)
class Source:
    """A column of values, with its layout, timing and decimal mark."""

    layout: Layout
    channel: ValueColumn
    timing: Timing
    decimal: DecimalMark | None
    notes: list[str]

    def prices(self, unit: str | None) -> Readings:
        name, numbers = self.channel.name, self.numbers()
        own = units.price_scale_in(name) or units.price_scale_in(
            self.channel.unit or ""
        )
        with self._about_the_column():
            scale = units.price_scale(
                unit, own, name, self._text_around(), numbers.values, self.notes
            )
        self._note_the_timing()
        return self._readings(numbers, numbers.values * scale)

    def power(self, unit: str | None, cumulative: bool | None) -> Readings:
        name, numbers = self.channel.name, self.numbers()
        lengths_h = (self.timing.ends_s - self.timing.starts_s) / 3600
        with self._about_the_column():
            hourly = bool((lengths_h == 1).all())
            unit = units.energy_unit(
                unit, self._own_unit, name, self._text_around(), hourly, self.notes
            )
            is_energy = unit.endswith("h")
            if cumulative and not is_energy:
                raise InputError(
                    f"is in {unit}, a power, which cannot be cumulative",
                    "Remove the key cumulative, or set unit to kWh, Wh or MWh.",
                )
            if cumulative is None:
                cumulative = is_energy and self._is_a_register(numbers)
            values = numbers.values * units.ENERGY_UNITS[unit]
            if cumulative:
                return self._differences(self._readings(numbers, values))
        self._note_the_timing()
        levels = values / lengths_h if is_energy else values
        return self._readings(numbers, np.where(levels < 0, FLAWED, levels))

    @property
    def _own_unit(self) -> str | None:
        return units.energy_unit_in(self.channel.name) or self.channel.unit

    def numbers(self) -> Numbers:
        small = not self.layout.is_plain and self._own_unit not in ("W", "Wh")
        table, column = self.timing.table, self.channel.column
        return read_numbers(table, column, self.decimal, small=small)

    def _readings(self, numbers: Numbers, levels: Array) -> Readings:
        table, column = numbers.table, numbers.column
        unread = np.flatnonzero(~np.isfinite(numbers.values))
        absent = matches(table.columns[column].take(unread), NO_VALUE)
        levels[unread] = np.where(absent, np.nan, FLAWED)
        levels[table.short & ~np.isnan(levels)] = FLAWED
        rows, timing = np.arange(len(levels)), self.timing
        flaw = partial(_flaw, numbers)
        return Readings(
            table, column, rows, timing.starts_s, timing.ends_s, levels, flaw
        )

    def _is_a_register(self, numbers: Numbers) -> bool:
        if not self.layout.is_plain:
            return False
        times_s = self.timing.read_at_s
        order, span_h = np.argsort(times_s, kind="stable"), np.ptp(times_s) / 3600
        values = numbers.values[order]
        if is_a_register(values, self.channel.name, span_h, self.notes):
            return True
        # Beside a register, a column that never falls is one too, such as export in
        # winter.
        read = values[np.isfinite(values)]
        if not read.any() or (np.diff(read) < 0).any():
            return False
        return any(
            is_a_register(
                replace(self, channel=other).numbers().values[order],
                other.name,
                span_h,
                [],
            )
            for other in self.layout.channels
            if other != self.channel and not other.spare
        )

    def _differences(self, totals: Readings) -> Readings:
        """Return the mean kW between each reading of a cumulative register and the
        next.
        """
        for row in np.flatnonzero(totals.levels == FLAWED)[:1]:
            raise totals.flaw(row)
        times_s, rows, which = np.unique(
            self.timing.read_at_s, return_index=True, return_inverse=True
        )
        first = rows[which]
        for row in np.flatnonzero(abs(totals.levels - totals.levels[first]) > 0)[:1]:
            raise clash(totals, first[row], totals, row, times_s[which[row]])
        sound = sound_readings(totals.levels[rows])
        if len(sound) < 2:
            raise InputError("has fewer than two readings", "Give a longer file.")
        lost = len(rows) - len(sound)
        times_s, rows = times_s[sound], rows[sound]
        power_kw = np.diff(totals.levels[rows]) / (np.diff(times_s) / 3600)
        note = f'"{self.channel.name}" is read as a cumulative register.'
        if lost:
            note += f" Lost readings ({lost}) share the energy up to the next one."
        if resets := (power_kw < 0).sum():
            note += f" Where it starts again lower ({resets}), the energy is missing."
        self.notes.append(note)
        return replace(
            totals,
            rows=rows[1:],
            starts_s=times_s[:-1],
            ends_s=times_s[1:],
            levels=np.where(power_kw < 0, np.nan, power_kw),
        )

    def _note_the_timing(self) -> None:
        timing = self.timing
        self.notes.extend(filter(None, [timing.side_note]))
        order = np.argsort(timing.starts_s, kind="stable")
        lengths_min = nominal(timing.ends_s - timing.starts_s)[order] / 60
        for at in np.flatnonzero(np.diff(lengths_min))[:1]:
            self.notes.append(
                f"the step is taken to change from {lengths_min[at]:g} to "
                f"{lengths_min[at + 1]:g} minutes at "
                f"{timing.table.place(order[at + 1])}."
            )

    def _text_around(self) -> str:
        """Return the title and the first row, where a file may name its unit."""
        return " ".join([self.timing.table.title, *self.timing.table.row(0)])

    @contextmanager
    def _about_the_column(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            place = f'column "{self.channel.name}"'
            raise error.at(self.timing.table.path, place) from None


def _flaw(numbers: Numbers, row: int) -> InputError:
    if numbers.table.short[row]:
        return numbers.table.error(
            row,
            "has fewer fields than the other rows, so its values may have slipped "
            "into the wrong columns",
            "Keep the separator of every empty cell.",
        )
    if not np.isfinite(numbers.values[row]):
        return numbers.error(row)
    return numbers.table.cell_error(
        row,
        numbers.column,
        "but energy cannot be negative",
        "Correct it, or give import and export a column each, both positive.",
    )


def clash(
    one: Readings, row: int, other: Readings, rival: int, time_s: int
) -> InputError:
    """Return the error for two rows that give different values for one time."""
    place = one.table.place(row)
    remedy = "Keep one row for each time, with a date and a clock time. "
    remedy += "If the clocks go back then, check the key zone."
    if one.table.path != other.table.path:
        place += f" of {one.table.path.name}"
        remedy = "Give only files of one meter or market, and remove the outdated one."
    elif one.table.line_word != other.table.line_word:
        remedy = "Set the key sheet to the one that is meant."
    elif is_near_autumn_change(time_s):
        # A user who removed a row here would lose an hour's energy.
        remedy = (
            "Europe's clocks go back that night, so give the file's time zone, as in "
            '--zone Europe/Vienna or, in a scenario, zone = "Europe/Vienna". '
            "Only if the zone is right already, remove the row that is wrong."
        )
    cell = one.table.columns[one.column][row].as_py()
    flaw = f'but {place} has "{cell}" for the same time'
    return other.table.cell_error(rival, other.column, flaw, remedy)
