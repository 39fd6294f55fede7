"""Series and files, each made or read once however many members and variants use it."""

import hashlib
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from commonwatt.config.document import Document
from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.config.schema.series import Column
from commonwatt.environment.arrays import Array
from commonwatt.environment.series.file import SeriesFile
from commonwatt.environment.timeline import Timeline

Made = TypeVar("Made")


class Shelf:
    """What the last scenario prepared, kept for the next. Older things are dropped."""

    def __init__(self) -> None:
        self._current: dict[Hashable, Any] = {}
        self._previous: dict[Hashable, Any] = {}

    def turn(self) -> None:
        self._previous, self._current = self._current, {}

    def get(self, key: Hashable, make: Callable[[], Made]) -> Made:
        if key not in self._current:
            kept = key in self._previous
            self._current[key] = self._previous[key] if kept else make()
        return self._current[key]


class Sources:
    """One scenario's way to its files, and the record of what it used."""

    def __init__(self, scenario: Scenario, shelf: Shelf) -> None:
        self.scenario = scenario
        self.shelf = shelf
        self._document: Document = document_of(scenario)
        self.sha256 = {self._document.label: self._document.sha256}
        self._lists: dict[int, Array] = {}
        # Dictionaries, to keep the order and drop repeats.
        self.warnings: dict[str, None] = {}
        self.synthetic: dict[str, None] = {}

    def warn(self, *warnings: str) -> None:
        self.warnings.update(dict.fromkeys(warnings))

    def locate(self, error: InputError) -> InputError:
        """Name the file now, so that no caller puts the error under its own key."""
        return self._document.locate(error)

    def stated(self, kwh: float | list[float]) -> Array | float:
        """A list from the scenario as one array, which an entry's members share."""
        if not isinstance(kwh, list):
            return kwh
        if id(kwh) not in self._lists:
            self._lists[id(kwh)] = np.array(kwh, dtype=float)
        return self._lists[id(kwh)]

    def read(self, name: str, reader: Callable[..., Made], **options: Any) -> Made:
        path = self._document.folder / name
        key = (reader, path, *options.items())
        content = self.shelf.get(key, lambda: reader(path, **options))
        self.sha256[name] = self.shelf.get(("sha256", path), lambda: _sha256(path))
        return content

    def energy_kwh(self, series: Column, timeline: Timeline, unit: str | None) -> Array:
        return self._column(SeriesFile.energy_kwh, series, timeline, unit)

    def price_per_kwh(self, series: Column, timeline: Timeline) -> Array:
        return self._column(SeriesFile.price_per_kwh, series, timeline, series.unit)

    def _column(
        self,
        take: Callable[..., Array],
        series: Column,
        timeline: Timeline,
        unit: str | None,
    ) -> Array:
        file = self.read(
            series.file or "",
            SeriesFile,
            zone=series.zone or timeline.zone,
            stamp=series.stamp,
            dates=series.dates,
            decimal=series.decimal,
        )
        values = self.shelf.get(
            (take, file, timeline, series.column, unit),
            lambda: take(file, timeline, column=series.column, unit=unit),
        )
        self.warn(*file.notes)
        return values


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
