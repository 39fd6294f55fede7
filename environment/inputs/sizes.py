"""The power of each PV array and load, by which laws set their limits and rates."""

from collections.abc import Sequence

import numpy as np

from commonwatt.config.participants import Participants
from commonwatt.config.situation import Size
from commonwatt.environment.arrays import Array
from commonwatt.environment.columns import Columns
from commonwatt.environment.inputs.generation import Layer
from commonwatt.environment.timeline import Timeline

_HOURS_AT_ONCE = 168


def array_kw(layers: Sequence[Layer], timeline: Timeline) -> Array:
    """Return the power of each array in kW, as layers x members.

    It is the array's kWp. Where only the output is known, the highest output stands in
    for it, provided that the series covers a day and is not one constant number.
    """
    kw = np.array([layer.kwp for layer in layers])
    covers_a_day = timeline.intervals * timeline.step_h >= 24
    for own_kw, layer in zip(kw, layers, strict=True):
        is_unknown = np.isnan(own_kw) | layer.is_metered
        if is_unknown.any():
            output = layer.by_weather_year[0]
            table = output.table[:]
            highest_kwh = table.max(axis=0) * (np.ptp(table, axis=0) > 0) * covers_a_day
            highest_kw = highest_kwh[output.column] * output.scale / timeline.step_h
            own_kw[is_unknown] = highest_kw[is_unknown]
    return kw


def sizes_by_member(
    layers: Sequence[Layer], participants: Participants, timeline: Timeline
) -> dict[str, Size]:
    kw, exists = array_kw(layers, timeline), np.array([own.exists for own in layers])
    existing_kw, new_kw = ((kw * which).sum(axis=0) for which in (exists, ~exists))
    sizes = map(Size, existing_kw.tolist(), new_kw.tolist())
    return dict(zip(participants.names, sizes, strict=True))


def highest_load_kw(
    load_kwh: Columns, participants: Participants, timeline: Timeline
) -> dict[str, float]:
    """Return each member's highest mean load in an hour, if the series covers a day."""
    steps = round(1 / timeline.step_h)
    hours = timeline.intervals // steps
    if hours < 24:
        return {}
    highest = np.zeros(load_kwh.table.shape[1])
    for first in range(0, hours, _HOURS_AT_ONCE):
        last = min(first + _HOURS_AT_ONCE, hours)
        block = load_kwh.table[first * steps : last * steps]
        hourly = block.reshape(last - first, steps, -1).sum(axis=1)
        highest = np.maximum(highest, hourly.max(axis=0))
    highest_kw = highest[load_kwh.column] * load_kwh.scale
    return dict(zip(participants.names, highest_kw.tolist(), strict=True))
