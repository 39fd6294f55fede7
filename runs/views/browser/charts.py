"""The live charts. Each appears only where it has something to show."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from commonwatt.environment.billing.ledger import ENERGY_COLUMNS
from commonwatt.runs.results.routes import generation_outlets, routed
from commonwatt.runs.views.browser import plot, readings
from commonwatt.runs.views.browser.behaviour_charts import behaviour_charts
from commonwatt.runs.views.browser.order_book import order_book
from commonwatt.runs.views.browser.playback import Playback
from commonwatt.runs.views.browser.plot import Chart, Curve, chart_of, key_entry
from commonwatt.runs.views.labels import OUTLETS, PRICES, SUPPLY
from commonwatt.runs.views.report.wording import DASH, energy, percent, price

_MOST_BILLS = 14


class Charts:
    """The charts of a model as it runs.

    A chart over time shows the last `days`, and has the newest values in its key.
    """

    def __init__(self, playback: Playback, days: int, picked: str | None) -> None:
        self._playback, self._model = playback, playback.model
        inputs = playback.inputs
        self._span = min(days * playback.intervals_a_day, inputs.clock.intervals)
        self._picked, self._column = (
            picked,
            inputs.participants.column.get(picked or ""),
        )
        self._currency = inputs.scenario.currency
        self._is_auction = readings.sharing(self._model).traits.auction
        minutes = inputs.clock.timeline.step_minutes
        self._each = "each hour" if minutes == 60 else f"each {minutes} minutes"
        self._ticks = list(self._time_ticks())

    def of_community(self, bills: pd.DataFrame) -> list[Chart]:
        """Return the charts that apply. `bills` is `SoFar.members`."""
        used, generated = self._routes()
        charts = [
            self._loading(),
            order_book(self._model) if self._is_auction else None,
            *behaviour_charts(self._playback, self._picked),
            self._balance("use", "Balance: use", SUPPLY, used),
            self._balance("generation", "Balance: generation", OUTLETS, generated),
            self._charge(),
            self._prices(),
            self._bills(bills),
            self._emissions(),
        ]
        return [chart for chart in charts if chart]

    def of_member(self) -> Chart | None:
        series = [
            self.series("load_kwh", "Used", "load", own=True),
            self.series("generation_kwh", "Generated", "generation", own=True),
        ]
        shown = [one for one in series if one.values.any()]
        return self._over_time("member", "Its energy", f"kWh {self._each}", shown)

    def beside(self, fork: "Charts") -> list[Chart]:
        """Return charts that each hold one series of this run and of its `fork`."""
        kwh, charts = f"kWh {self._each}", []
        for name, title, unit, factor in (
            ("shared_in_kwh", "Shared", kwh, 1),
            ("grid_import_kwh", "From the grid", kwh, 1),
            ("clearing_price", "Price between members", f"{self._currency}/kWh", 1),
            ("transformer_loading", "Transformer", "% of its rating", 100),
        ):
            series = [
                self.series(name, "Original", "ink", "dashed", factor=factor),
                fork.series(name, "Fork", "shared", factor=factor),
            ]
            charts.append(self._over_time(f"forked_{name}", title, unit, series))
        return [chart for chart in charts if chart]

    def _loading(self) -> Chart | None:
        if not self._model.grid.monitor:
            return None
        series = [
            self.series("transformer_loading", "Transformer", "ink", factor=100),
            self.series("line_loading", "Busiest line", "sold", factor=100),
        ]
        limit = np.array([100 * self._model.setup.feeder.max_loading])
        edges = np.array([0.0, self._span])
        series.append(Curve("Limit", "unserved", edges, limit, "dashed"))
        return self._over_time("loading", "Loading", "% of the rating", series)

    def _routes(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the parts of the load, and the parts of the generation."""
        last = self._playback.recent.last
        table = np.column_stack([last(name, self._span) for name in ENERGY_COLUMNS])
        kwh = routed(pd.DataFrame(table, columns=ENERGY_COLUMNS))
        return kwh, generation_outlets(kwh)

    def _balance(
        self,
        name: str,
        title: str,
        parts: dict[str, tuple[str, str]],
        kwh: pd.DataFrame,
    ) -> Chart | None:
        booked = self._model.ledger.by_period
        inside = self._playback.inputs.participants.inside
        edges = np.arange(len(kwh) + 1.0)
        series = [
            Curve(*look, edges, kwh[column].to_numpy(), "area")
            for column, look in parts.items()
            if booked(column)[:, :inside].any() or kwh[column].any()
        ]
        return self._over_time(name, title, f"kWh {self._each}", series)

    def _charge(self) -> Chart | None:
        series = [
            self.series("community_soc", "Community's", "storage", factor=100),
            self.series("home_soc", "Homes'", "ink", "dashed", factor=100),
        ]
        return self._over_time("charge", "State of charge", "%", series, top=100)

    def _prices(self) -> Chart | None:
        series = [
            *(self.series(name, *look) for name, look in PRICES.items()),
            self.series("equilibrium_price", "Equilibrium", "ink", "dashed"),
        ]
        if readings.sharing(self._model).day_ahead is not None:
            series[1:2] = [
                self.series("day_ahead_price", "Day ahead", "storage"),
                self.series("real_time_price", "Real time", "shared"),
            ]
        if self._is_auction and self._column is not None:
            label = f"Limit of {self._picked}"
            series.append(self.series("limit_per_kwh", label, "cost", own=True))
        return self._over_time("prices", "Prices", f"{self._currency}/kWh", series)

    def _emissions(self) -> Chart | None:
        series = [
            self.series("co2_kg", "In the community", "muted", "area"),
            self.series("baseline_co2_kg", "Baseline", "ink", "dashed"),
        ]
        return self._over_time("emissions", "Emissions", f"kg CO₂ {self._each}", series)

    def _bills(self, members: pd.DataFrame) -> Chart | None:
        table = readings.bills_in_rows(
            self._model.inputs.participants, members, _MOST_BILLS
        )
        if table.empty:
            return None
        names = [
            name if count == 1 else f"{name} ({count})"
            for name, count in table["members"].items()
        ]
        bills, baseline = table["bill"].to_numpy(), table["baseline_bill"].to_numpy()
        svg = plot.paired_bars("Bills so far", names, bills, baseline, "ink")
        key = [
            key_entry("In the community", "ink", "area"),
            key_entry("Baseline", "grid", "area"),
        ]
        return chart_of("bills", "Bills so far", self._currency, svg, key)

    def series(
        self,
        name: str,
        label: str,
        colour: str,
        style: str = "line",
        *,
        own: bool = False,
        factor: float = 1,
    ) -> Curve:
        """Return a series of the community, or with `own` of the picked member."""
        member = self._column if own else None
        values = factor * self._playback.recent.last(name, self._span, member)
        return Curve(label, colour, np.arange(len(values) + 1.0), values, style)

    def _over_time(
        self, name: str, title: str, unit: str, series: Sequence[Curve], top: float = 0
    ) -> Chart | None:
        series = [one for one in series if np.isfinite(one.values).any()]
        if not series:
            return None
        key = [
            key_entry(one.label, one.colour, one.style, _newest(unit, one.values[-1]))
            for one in series
        ]
        svg = plot.steps(title, series, self._ticks, self._span, top=top)
        return chart_of(name, title, unit, svg, key)

    def _time_ticks(self) -> Iterator[tuple[float, str]]:
        clock, first = self._playback.inputs.clock, self._model.interval - self._span
        times = clock.times(max(first, 0) + np.arange(self._span))
        minutes = self._span * clock.timeline.step_minutes
        every = next(m for m in (15, 60, 180, 360, 720, 1440) if minutes <= 7 * m)
        for x in np.flatnonzero((60 * times.hour + times.minute) % every == 0):
            time = times[x]
            is_midnight = time.hour == time.minute == 0
            day = f"{time:%a}" + (f" {time.day}" if every < 1440 else "")
            yield float(x), day if is_midnight else f"{time:%H:%M}"


def _newest(unit: str, value: float) -> str:
    if math.isnan(value):
        return DASH
    if unit.startswith("%"):
        return percent(value / 100)
    return price(value) if unit.endswith("/kWh") else energy(round(value, 9))
