"""The price at which each kind of equipment just pays."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from scipy.optimize import brentq

from commonwatt.environment.billing.costs import items, year_bought
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.environment.turnover.history import MembershipHistory
from commonwatt.runs.analysis.changes import as_planned
from commonwatt.runs.analysis.rounding import HALF_A_CENT
from commonwatt.runs.analysis.sizing.space import Design, Space
from commonwatt.runs.analysis.trial import appraised

_HIGHEST_FACTOR = 64.0


class BreakEven(NamedTuple):
    """The price at which one kind of equipment adds nothing to the NPV.

    Prices are per kWp, kWh or kW, with all parts, and before any grant.
    """

    kind: str
    size: float
    unit: str
    is_chosen: bool  # otherwise this is the smallest that could be added
    price: float
    npv_gain: float  # over the same design without it, at that price
    break_even_price: float  # NaN if it loses even when free; infinite if it never does
    npv_gain_at_break_even: float  # from a run at that price


def break_even(
    space: Space, design: Design, kind: str, cache: InputCache
) -> BreakEven | None:
    """Return the price at which one kind just pays, with all other sizes unchanged.

    Return None if the kind has no room or no price, or if nobody buys it.
    """
    slots = space.kinds[kind]
    is_chosen = any(design[slot] for slot in slots)
    without = tuple(0 if n in slots else level for n, level in enumerate(design))
    smallest = tuple(
        min(len(space.slots[n].options) - 1, 1) if n in slots else level
        for n, level in enumerate(design)
    )
    with_it = design if is_chosen else smallest

    def inputs(own: Design, factor: float) -> Inputs:
        return prepare(space.scenario(own, {kind: factor}), cache)

    size = space.total(with_it, kind)
    priced, free = inputs(with_it, 1), inputs(with_it, 0)
    price = _price(priced) - _price(free)
    if not (size > 0 and price > 0):
        return None
    # At another price, households would choose otherwise, and at a high one the gain
    # would be 0 only because nobody buys. So their choices at the stated price stay.
    tables, _ = appraised(priced)
    history, npv_without = tables.history, _npv(inputs(without, 1))
    if _paid(priced, history) == _paid(free, history):
        return None

    @lru_cache
    def gain(factor: float) -> float:
        if factor == 1:
            return tables.community()["npv"] - npv_without
        return _npv(as_planned(inputs(with_it, factor), history)) - npv_without

    factor = _root(gain)
    return BreakEven(
        kind,
        size,
        space.slots[slots[0]].unit,
        is_chosen,
        price / size,
        gain(1.0),
        factor * price / size,
        gain(factor) if math.isfinite(factor) else math.nan,
    )


def _root(gain: Callable[[float], float]) -> float:
    """Return the factor on the price at which the gain is zero.

    The gain falls with the price, in straight pieces between the grants' caps.
    """
    low, high = 0.0, 1.0
    while gain(high) > 0:
        if high >= _HIGHEST_FACTOR:
            return math.inf
        low, high = high, 4 * high
    if gain(low) <= 0:
        return math.nan
    # brentq stops as soon as it meets a zero.
    return brentq(lambda f: gain(f) * (abs(gain(f)) >= HALF_A_CENT), low, high)


def _npv(inputs: Inputs) -> float:
    return appraised(inputs)[0].community()["npv"]


def _price(inputs: Inputs) -> float:
    return sum(item.cost for _, item in items(inputs))


def _paid(inputs: Inputs, history: MembershipHistory | None) -> float:
    """Return the price of the equipment that is bought before the run ends."""
    return sum(
        item.cost
        for holder, item in items(inputs)
        if year_bought(inputs, holder, item, history) < inputs.clock.years
    )
