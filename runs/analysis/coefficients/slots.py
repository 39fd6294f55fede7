"""Time slots, which are the sets of intervals that have the same coefficients."""

from typing import Any

import numpy as np
import pandas as pd

from commonwatt.environment.arrays import Array, Integers

DAYS = ("weekday", "weekend")
HOURLY = (12, len(DAYS), 24)
SLOTS_A_MONTH = len(DAYS) * 24
MILLION = 1_000_000  # a coefficient has six decimals


def slots_of(times: pd.DatetimeIndex, *, hourly: bool) -> Integers:
    """Return each time's slot. Slots go by local time, so they suit any year."""
    if not hourly:
        return np.zeros(len(times), dtype=np.int64)
    when = (times.month - 1, (times.day_of_week >= 5).astype(int), times.hour)
    return np.ravel_multi_index(when, HOURLY)


def as_stated(names: list[str], shares: Array) -> dict[str, Any]:
    """Return shares (slots x members) as the value of `sharing.coefficients`."""
    if len(shares) == 1:
        return dict(zip(names, shares[0].tolist(), strict=True))
    by_member = shares.reshape(*HOURLY, -1).transpose(3, 1, 0, 2).tolist()
    return {
        name: {"pattern": {"hours": week, "saturday": weekend, "sunday": weekend}}
        for name, (week, weekend) in zip(names, by_member, strict=True)
    }


def as_table(names: list[str], shares: Array) -> pd.DataFrame:
    """Return the shares as a table with a row for each slot and member."""
    axes: dict[str, Any] = {"member": names}
    if len(shares) > 1:
        axes = {"month": range(1, 13), "days": DAYS, "hour": range(24)} | axes
    index = pd.MultiIndex.from_product(axes.values(), names=axes)
    return pd.DataFrame({"coefficient": shares.ravel()}, index).reset_index()
