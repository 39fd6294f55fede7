"""The live charts. Each appears only where it has something to show."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from commonwatt.environment.billing.ledger import ENERGY_COLUMNS
from commonwatt.runs.results.routes import generation_outlets, routed
from commonwatt.runs.views.browser import plot, readings
from commonwatt.runs.views.browser.playback import Playback
from commonwatt.runs.views.browser.plot import Curve, Dot
from commonwatt.runs.views.labels import OUTLETS, PRICES, SUPPLY
from commonwatt.runs.views.report.wording import DASH, energy, percent, price

Chart = dict[str, Any]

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
        self._is_auction = inputs.scenario.sharing.traits.auction
        minutes = inputs.clock.timeline.step_minutes
        self._each = "each hour" if minutes == 60 else f"each {minutes} minutes"
        self._ticks = list(self._time_ticks())

    def of_community(self, offers: pd.DataFrame) -> list[Chart]:
        used, generated = self._routes()
        charts = [
            self._auction(offers) if self._is_auction else None,
            self._balance("use", "Balance: use", SUPPLY, used),
            self._balance("generation", "Balance: generation", OUTLETS, generated),
            self._charge(),
            self._prices(),
            self._bills(),
            self._emissions(),
        ]
        return [chart for chart in charts if chart]

    def of_member(self) -> Chart | None:
        series = [
            self._series("load_kwh", "Used", "load", own=True),
            self._series("generation_kwh", "Generated", "generation", own=True),
        ]
        shown = [one for one in series if one.values.any()]
        return self._over_time("member", "Its energy", f"kWh {self._each}", shown)

    def _routes(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the parts of the load, and the parts of the generation."""
        last = self._playback.recent.last
        kwh = routed(pd.DataFrame({c: last(c, self._span) for c in ENERGY_COLUMNS}))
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
            self._series("community_soc", "Community's", "storage"),
            self._series("home_soc", "Homes'", "ink", "dashed"),
        ]
        series = [one._replace(values=100 * one.values) for one in series]
        return self._over_time("charge", "State of charge", "%", series, top=100)

    def _prices(self) -> Chart | None:
        series = [
            *(self._series(name, *look) for name, look in PRICES.items()),
            self._series("equilibrium_price", "Equilibrium", "ink", "dashed"),
        ]
        if self._is_auction and self._column is not None:
            label = f"Limit of {self._picked}"
            series.append(self._series("limit_per_kwh", label, "cost", own=True))
        return self._over_time("prices", "Prices", f"{self._currency}/kWh", series)

    def _emissions(self) -> Chart | None:
        series = [
            self._series("co2_kg", "In the community", "muted", "area"),
            self._series("baseline_co2_kg", "Baseline", "ink", "dashed"),
        ]
        return self._over_time("emissions", "Emissions", f"kg CO₂ {self._each}", series)

    def _bills(self) -> Chart | None:
        table = readings.bills_in_rows(self._model, _MOST_BILLS)
        if table.empty:
            return None
        names = [
            name if members == 1 else f"{name} ({members})"
            for name, members in table["members"].items()
        ]
        bills, baseline = table["bill"].to_numpy(), table["baseline_bill"].to_numpy()
        svg = plot.paired_bars("Bills so far", names, bills, baseline, "ink")
        key = [
            _key("In the community", "ink", "area"),
            _key("Baseline", "grid", "area"),
        ]
        return _chart("bills", "Bills so far", self._currency, svg, key)

    def _auction(self, offers: pd.DataFrame) -> Chart:
        kwh, per_kwh, grid_per_kwh = (
            float(self._playback.recent.last(name, 1)[0])
            for name in ("traded_kwh", "clearing_price", "buy_per_kwh")
        )
        limits = [0, grid_per_kwh, *offers["limit_per_kwh"]]
        bids = readings.curve(offers, "bid", then=min(limits))
        asks = readings.curve(offers, "ask", then=max(limits))
        series = [
            Curve("Bids", "deficit", *bids),
            Curve("Asks", "surplus", *asks, "dashed"),
        ]
        x_ticks = plot.ticks(0, max(one.edges[-1] for one in series))
        x_ticks[-1] = x_ticks[-1][0], f"{x_ticks[-1][1]} kWh"
        dot = Dot(kwh, per_kwh) if kwh else None
        cleared = f"{energy(kwh)} kWh at {price(per_kwh)}" if kwh else "nothing"
        key = [_key(one.label, one.colour, one.style) for one in series]
        key.append(_key("Cleared", "shared", "dot", cleared))
        title = "Bids and asks"
        title += ", first round" * (self._model.setup.sharing.rounds > 1)
        if part := readings.last_step(self._model):
            title += f", {part}"
        svg = plot.steps(title, series, x_ticks, x_ticks[-1][0], dot=dot)
        return _chart("auction", title, f"{self._currency}/kWh", svg, key)

    def _series(
        self, name: str, label: str, colour: str, style: str = "line", own: bool = False
    ) -> Curve:
        member = self._column if own else None
        values = self._playback.recent.last(name, self._span, member)
        return Curve(label, colour, np.arange(len(values) + 1.0), values, style)

    def _over_time(
        self, name: str, title: str, unit: str, series: Sequence[Curve], top: float = 0
    ) -> Chart | None:
        series = [one for one in series if np.isfinite(one.values).any()]
        if not series:
            return None
        key = [
            _key(one.label, one.colour, one.style, _newest(name, one.values[-1]))
            for one in series
        ]
        svg = plot.steps(title, series, self._ticks, self._span, top=top)
        return _chart(name, title, unit, svg, key)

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


def _newest(chart: str, value: float) -> str:
    if math.isnan(value):
        return DASH
    if chart == "charge":
        return percent(value / 100)
    return price(value) if chart == "prices" else energy(round(value, 9))


def _key(label: str, colour: str, style: str, value: str = "") -> dict[str, str]:
    return {"label": label, "colour": colour, "style": style, "value": value}


def _chart(name: str, title: str, unit: str, svg: str, key: list[Any]) -> Chart:
    return {"name": name, "title": title, "unit": unit, "svg": svg, "key": key}
