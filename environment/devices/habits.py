"""Random habits of using devices, drawn day by day in local time."""

from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from commonwatt.config.schema.devices import (
    WEEKDAYS,
    Appliance,
    Vehicle,
    hour_of,
    hours_between,
)
from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.timeline import Timeline

# A span in which a device is plugged in, in intervals from the timeline's start, and
# the energy that it lacks as the span begins.
STAY = np.dtype([("start", float), ("stop", float), ("kwh", float), ("device", int)])

# A vehicle that is driven once a week may have come a week before the run.
_MARGIN_DAYS = 9
_MOST_DEVIATIONS = 2.5
# Assumed: each draw's mean hour, its deviation, and its share of the day's hot water.
_HOT_WATER = np.array(
    [(7.5, 1, 0.35), (13, 2.5, 0.15), (19, 1.5, 0.2), (21, 1.2, 0.3)]
).T


class Calendar:
    """The local days around a timeline."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        first = np.datetime64(timeline.start.date()) - _MARGIN_DAYS
        days = timeline.intervals * timeline.step_minutes // (24 * 60)
        self._dates = first + np.arange(days + 2 * _MARGIN_DAYS + 2)
        self.weekday = (self._dates.astype(np.int64) + 3) % 7  # Monday is 0

    def __len__(self) -> int:
        return len(self._dates)

    def intervals(self, day: Integers, hour: Array) -> Array:
        """Return these local times in intervals from the start of the timeline.

        A time that the clocks skip becomes the next that exists. A time that occurs
        twice is taken as the first.
        """
        minutes = np.rint(60 * hour).astype(np.int64) + 24 * 60 * (day + 1)
        quarter, rest = np.divmod(minutes, 15)
        # No time passes in a quarter that is skipped.
        begins_s, ends_s = self._quarters_s[quarter], self._quarters_s[quarter + 1]
        seconds = np.minimum(begins_s + 60 * rest, ends_s) - self.timeline.start_s
        return seconds / (60 * self.timeline.step_minutes)

    @cached_property
    def _quarters_s(self) -> Integers:
        """The start of each local quarter of an hour, in seconds since 1970."""
        count = 96 * (len(self) + 4)
        wall = pd.date_range(self._dates[0] - 1, periods=count, freq="15min")
        local = wall.tz_localize(
            ZoneInfo(self.timeline.zone), np.ones(count, dtype=bool), "shift_forward"
        )
        return local.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)


def vehicle_stays(
    vehicle: Vehicle, calendar: Calendar, rng: np.random.Generator
) -> np.ndarray:
    """Draw a vehicle's stays. An overnight stay ends on the next day that it is
    driven.
    """
    driven = np.isin(calendar.weekday, [WEEKDAYS.index(d) for d in vehicle.days])
    day = np.flatnonzero(driven)
    early, late, far = rng.standard_normal((len(calendar), 3))[day].T
    arrival_h, departure_h = hour_of(vehicle.arrival), hour_of(vehicle.departure)
    start = calendar.intervals(day, arrival_h + vehicle.spread_h * _bounded(early))
    stop = calendar.intervals(day, departure_h + vehicle.spread_h * _bounded(late))
    if departure_h <= arrival_h:
        stop = np.append(stop[1:], np.inf)
    sigma = np.sqrt(np.log1p(vehicle.spread**2))  # lognormal, with a mean of 1
    kwh = vehicle.daily_kwh * np.exp(sigma * far - sigma**2 / 2)
    return _stays(start, stop, np.minimum(kwh, vehicle.battery_kwh))


def appliance_stays(
    appliance: Appliance, calendar: Calendar, rng: np.random.Generator
) -> np.ndarray:
    """Draw an appliance's stays. Each is long enough for one run."""
    deciding, timing = rng.spawn(2)
    day = np.flatnonzero(deciding.random(len(calendar)) < appliance.runs_per_week / 7)
    late_h = appliance.spread_h * _bounded(timing.standard_normal(len(calendar)))[day]
    ready_h = hour_of(appliance.ready)
    done_h = ready_h + hours_between(appliance.ready, appliance.done_by)
    start = calendar.intervals(day, np.maximum(ready_h + late_h, done_h - 24))
    stop = calendar.intervals(day, np.full(len(day), done_h))
    start = np.minimum(start, stop - appliance.hours / calendar.timeline.step_h)
    return _stays(start, stop, np.full(len(day), appliance.kwh))


def hot_water_weights(calendar: Calendar, rng: np.random.Generator) -> Array:
    """Return each interval's weight in the use of hot water, from four draws a day."""
    hour, deviation_h, share = _HOT_WATER
    late, large = _bounded(rng.standard_normal((len(calendar), 2, 4))).swapaxes(0, 1)
    day = np.arange(len(calendar))[:, None]
    row = np.floor(calendar.intervals(day, hour + deviation_h * late)).astype(np.int64)
    intervals = calendar.timeline.intervals
    within = (row >= 0) & (row < intervals)
    weights = (share * (1 + 0.3 * large))[within]
    return np.asarray(np.bincount(row[within], weights, intervals), dtype=float)


def air_source_cop(flow_c: float, temp_air_c: Array) -> Array:
    """Return an air-source heat pump's coefficient of performance.

    The curve is from Staffell et al. (2012), "A review of domestic heat pumps". The
    temperature lift is kept within the range for which it holds.
    """
    lift_k = np.clip(flow_c - temp_air_c, 15, 60)
    return 6.81 - 0.121 * lift_k + 0.00063 * lift_k**2


def _bounded(deviations: Array) -> Array:
    return np.clip(deviations, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)


def _stays(start: Array, stop: Array, kwh: Array) -> np.ndarray:
    """Return the stays, each ending no earlier than it starts and before the next."""
    stays = np.zeros(len(start), STAY)
    stays["start"], stays["kwh"] = start, kwh
    stays["stop"] = np.clip(stop, start, np.append(start[1:], np.inf))
    return stays
