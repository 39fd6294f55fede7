"""A pandas Series that stands for a list in a scenario, aligned by its time index."""

import hashlib
from typing import TYPE_CHECKING, Any

from commonwatt.config.errors import InputError

if TYPE_CHECKING:
    from datetime import datetime

    import pandas as pd


class TimeSeries:
    """A Series that keeps its index, since a variant may change the run's time."""

    def __init__(self, series: "pd.Series") -> None:
        is_periods = hasattr(series.index, "to_timestamp")
        self._series = series.to_timestamp() if is_periods else series.copy()

    def __repr__(self) -> str:
        """Return a hash of the content, so that a sweep notices when it changes."""
        return (
            f"TimeSeries({hashlib.sha256(self._series.to_csv().encode()).hexdigest()})"
        )

    def aligned(
        self, start: "datetime", step_minutes: int, intervals: int
    ) -> list[Any]:
        """Return a value for each interval. A time without a zone is local time."""
        import pandas as pd

        times = pd.date_range(start, periods=intervals, freq=f"{step_minutes}min")
        series = self._series
        if not isinstance(series.index, pd.DatetimeIndex):
            remedy = "Convert it with pandas.to_datetime, or give a list."
            raise InputError("is a Series whose index holds no times", remedy)
        if series.index.tz is None:
            # Of an hour that comes twice, the first in time order is in summer time.
            series = series[::-1] if series.index.is_monotonic_decreasing else series
            local = series.index.tz_localize(
                times.tz, ambiguous=~series.index.duplicated(), nonexistent="NaT"
            )
            series = series.set_axis(local)[local.notna()]
        series = series.tz_convert(times.tz)
        end = times[-1] + times.freq
        series = series[(series.index >= times[0]) & (series.index < end)]
        faults = {
            "has two values for": series.index[series.index.duplicated()],
            "has a value between two steps, at": series.index.difference(times),
            "has no value for": times.difference(series.dropna().index),
        }
        for problem, at in faults.items():
            if len(at):
                remedy = (
                    f"Give one value for every {step_minutes} minutes, "
                    f"from {times[0]} to {times[-1]}. Series.resample changes the step."
                )
                raise InputError(f"{problem} {at[0]}", remedy)
        return series.reindex(times).tolist()


def has_time_index(value: Any) -> bool:
    """Return whether `value` is a pandas Series that is not merely numbered."""
    is_series = hasattr(value, "reindex_like") and hasattr(value, "tolist")
    return is_series and value.index.dtype.kind not in "iu"
