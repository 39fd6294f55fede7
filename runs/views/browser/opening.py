"""What the page needs to know of a run before its first step."""

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.inputs.inputs import Inputs

_MORNING_HOURS = (9, 10, 11)
_HOURS_FOR_CHARTS = 48
# A morning will do if it has this share of the best one's score. An early one is
# preferred, because every interval before it must be simulated first.
_GOOD_ENOUGH = 0.6


def sunny_morning(inputs: Inputs) -> int:
    """Return the first morning interval with much sun and much energy to share.

    It comes after at least two days, so that the charts have something to show. If no
    interval meets all of these criteria, the earlier criteria take priority.
    """
    load_kwh, generation_kwh = _on_the_hour(inputs)
    hours, stride = np.arange(len(load_kwh)), 60 // inputs.clock.timeline.step_minutes
    net_kwh = generation_kwh - load_kwh
    to_share_kwh = np.minimum(
        np.maximum(net_kwh, 0).sum(axis=1), np.maximum(-net_kwh, 0).sum(axis=1)
    )
    criteria = (
        np.isin(inputs.clock.times(hours * stride).hour, _MORNING_HOURS),
        hours >= _HOURS_FOR_CHARTS,
        generation_kwh.sum(axis=1),
        to_share_kwh,
    )
    for criterion in criteria:
        score = criterion[hours]
        hours = hours[score >= _GOOD_ENOUGH * score.max()]
    return int(hours[0]) * stride


def peaks_kwh(inputs: Inputs) -> Array:
    """Return each member's largest load or output, which scales the arrows."""
    peaks: Array = np.maximum(*_on_the_hour(inputs)).max(axis=0)
    return peaks * inputs.clock.settlement_steps


def _on_the_hour(inputs: Inputs) -> tuple[Array, Array]:
    """Return the first year's load and generation in one interval of each hour."""
    clock, inside = inputs.clock, inputs.participants.inside
    rows = slice(0, clock.first_year_intervals, 60 // clock.timeline.step_minutes)
    generation_kwh = inputs.first_year_generation_kwh(rows)
    return inputs.load_kwh.read(rows)[:, :inside], generation_kwh[:, :inside]
