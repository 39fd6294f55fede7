"""A further model that runs ahead to the end, and notes what the timeline marks."""

import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.feeder.monitor import FEEDER_COLUMNS
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.model import Community
from commonwatt.runs.reporters import mean_prices
from commonwatt.runs.results.so_far import SoFar
from commonwatt.runs.views.browser.moments import in_words
from commonwatt.runs.views.browser.pace import Pace
from commonwatt.runs.views.report.wording import amount, listed, percent, price

# A lane has room for this many marks. Each stands for the worst moment of its stretch.
STRETCHES = 120
# A spike is this many times the median of its year's highest prices of each day.
SPIKE_FACTOR = 1.5
_LANES = {
    "overload": ("Overloads", "unserved"),
    "voltage": ("Voltage", "storage"),
    "spike": ("Price spikes", "generation"),
    "joins": ("Joiners", "gain"),
    "leaves": ("Leavers", "cost"),
}
_PRICES = {"buy_per_kwh": "from the grid", "clearing_price": "between members"}


class Mark(NamedTuple):
    severity: float
    interval: int
    words: str


class Survey:
    """The events of the whole run, found a spell at a time while the page is idle."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._pace = inputs, Pace()
        self._model: Community | None = None
        self._year: dict[str, list[Array]] = {}  # the series since `_marked`
        self._marked = self._cleared = 0
        self._first_saving: float | None = None
        self._fault = ""
        lanes = ["overload", "voltage"] * bool(inputs.network) + ["spike"]
        lanes += ["joins", "leaves"] * inputs.participants.changes
        self._marks: dict[str, dict[int, Mark]] = {lane: {} for lane in lanes}

    @property
    def is_done(self) -> bool:
        return bool(self._fault) or self._cleared == self._inputs.clock.intervals

    def advance(self, seconds: float) -> None:
        if self.is_done:
            return
        deadline = time.monotonic() + seconds
        if not self._model:
            self._model = Community(self._inputs)
            self._model.keep_little(flows=False)
        try:
            self._pace.run(
                self._model, self._inputs.clock.intervals, deadline, self._note
            )
        except InputError as error:
            self._fault = str(error)
            self._mark_year(self._model)
        if self.is_done:
            self._model.close()
            self._model = None

    def timeline(self) -> dict[str, Any]:
        """Return the lanes and their marks, each at a `place` from 0 to 1."""
        clock = self._inputs.clock
        return {
            "lanes": [
                {
                    "name": lane,
                    "label": _LANES[lane][0],
                    "colour": _LANES[lane][1],
                    "marks": [
                        {"place": at / clock.intervals, "interval": at, "words": words}
                        for _, at, words in marks.values()
                    ],
                }
                for lane, marks in self._marks.items()
            ],
            "ticks": list(self._ticks()),
            "fault": self._fault,
            "first_year": self._first_year(),
        }

    @property
    def progress(self) -> float | None:
        return None if self.is_done else self._cleared / self._inputs.clock.intervals

    def _first_year(self) -> list[str]:
        clock, saving = self._inputs.clock, self._first_saving
        is_a_year = clock.years_elapsed[0] == 1
        return [
            "First year's saving" if is_a_year else "The period's saving",
            "…" if saving is None else amount(saving, self._inputs.scenario.currency),
            "on bills, by its end",
        ]

    def _ticks(self) -> Iterator[tuple[float, str]]:
        clock = self._inputs.clock
        if clock.years > 2:
            for year in range(0, clock.years, -(-clock.years // 6)):
                yield int(clock.year_starts[year]) / clock.intervals, f"Year {year + 1}"
            return
        starts = np.unique(np.arange(4) * clock.intervals // 4)
        is_short = clock.intervals * clock.timeline.step_h < 96
        for start, at in zip(starts.tolist(), clock.times(starts), strict=True):
            words = f"{at:%a %H:%M}" if is_short else f"{at.day} {at:%b}"
            yield start / clock.intervals, words

    def _note(self) -> None:
        model = self._model
        assert model
        series = {
            "buy_per_kwh": mean_prices(model)["buy_per_kwh"],
            "clearing_price": model.ledger.market.get(
                "clearing_price", np.full(len(model.ledger.window), np.nan)
            ),
        }
        if monitor := model.grid.monitor:
            series |= {name: monitor.window[name] for name in FEEDER_COLUMNS}
        for name, values in series.items():
            self._year.setdefault(name, []).append(values)
        self._cleared, year = model.interval, model.ledger.window.year
        if self._cleared == model.clock.end_of_year(year + 1):
            self._mark_year(model)
            if not year:
                totals = SoFar(model.inputs, model.ledger).community
                self._first_saving = totals["saving"]

    def _mark_year(self, model: Community) -> None:
        if not self._year:
            return
        series = {name: np.concatenate(parts) for name, parts in self._year.items()}
        for name in _PRICES:
            self._mark_spikes(series[name], _PRICES[name])
        if model.grid.monitor:
            self._mark_feeder(series)
        if history := model.ledger.history:
            names = self._inputs.participants.names
            year = int(model.clock.years_of(np.array([self._marked]))[0]) - 1
            for lane, verb in (("joins", "joined"), ("leaves", "left")):
                who = [
                    names[own.member]
                    for own in history.events
                    if (own.year, own.event) == (year, lane)
                ]
                if who:
                    words = f"Year {year + 1}: {listed(who)} {verb}"
                    self._marks[lane][year] = Mark(len(who), self._marked, words)
        self._year, self._marked = {}, self._cleared

    def _mark_spikes(self, per_kwh: Array, whose: str) -> None:
        a_day = 24 * 60 // self._inputs.clock.timeline.step_minutes
        highs = np.fmax.reduceat(per_kwh, np.arange(0, len(per_kwh), a_day))
        highs = highs[np.isfinite(highs)]
        if len(highs) and (usual := float(np.median(highs))) > 0:
            unit = f"{self._inputs.scenario.currency}/kWh"
            self._mark(
                "spike",
                per_kwh >= SPIKE_FACTOR * usual,
                per_kwh / usual,
                lambda row: f"{price(per_kwh[row])} {unit} {whose}",
            )

    def _mark_feeder(self, series: dict[str, Array]) -> None:
        limits = self._inputs.scenario.feeder
        transformer, line = series["transformer_loading"], series["line_loading"]
        loading = np.fmax(transformer, line)

        def overloaded(row: int) -> str:
            what = "the transformer" if loading[row] == transformer[row] else "a line"
            return f"{what} at {percent(loading[row])} of its rating"

        self._mark("overload", loading > limits.max_loading, loading, overloaded)
        low, high = series["min_voltage_pu"], series["max_voltage_pu"]
        under, over = limits.min_voltage_pu - low, high - limits.max_voltage_pu
        worst, beyond = np.where(under > over, low, high), np.fmax(under, over)
        self._mark(
            "voltage",
            beyond > 0,
            beyond,
            lambda row: f"voltage {percent(worst[row], 1)}",
        )

    def _mark(
        self, lane: str, found: Mask, severity: Array, describe: Callable[[int], str]
    ) -> None:
        """Keep the worst of the year's `found` intervals in each stretch."""
        clock, marks, rows = (
            self._inputs.clock,
            self._marks[lane],
            np.flatnonzero(found),
        )
        stretches = (self._marked + rows) * STRETCHES // clock.intervals
        for stretch in np.unique(stretches).tolist():
            own = rows[stretches == stretch]
            row = int(own[severity[own].argmax()])
            if stretch not in marks or severity[row] > marks[stretch].severity:
                interval = self._marked + row
                words = f"{in_words(clock, interval)}: {describe(row)}"
                marks[stretch] = Mark(float(severity[row]), interval, words)
