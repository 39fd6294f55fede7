"""Series from tables of hours, months and kinds of day."""

import numpy as np

from commonwatt.config.schema.series import Pattern
from commonwatt.environment.arrays import Array
from commonwatt.environment.timeline import Timeline


def pattern_levels(pattern: Pattern, timeline: Timeline) -> Array:
    """Return the pattern's value for the local hour in which each interval starts."""
    times = timeline.times
    month, day = np.asarray(times.month) - 1, np.asarray(times.day_of_week)
    hours = pattern.hours or np.ones((12, 24))
    by_day = np.array(
        [*[hours] * 5, pattern.saturday or hours, pattern.sunday or hours]
    )
    levels = by_day[day, month, np.asarray(times.hour)]
    if pattern.days:
        levels *= np.array(pattern.days)[day]
    if pattern.months:
        levels *= np.array(pattern.months)[month]
    return levels
