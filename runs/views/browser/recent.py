"""The last week of a run, interval by interval, for the charts."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.feeder.monitor import FEEDER_COLUMNS
from commonwatt.environment.physics.storage import Bank
from commonwatt.runs.model import Community
from commonwatt.runs.reporters import REPORTERS

DAYS_KEPT = 7
_LEAST_KWH = 1e-6


class Recent:
    """The reporters' series, the batteries' charge, and a few series for each member.

    It never holds much more than a week, however long the run.
    """

    def __init__(self, intervals_a_day: int) -> None:
        self._most = DAYS_KEPT * intervals_a_day
        self._steps: deque[tuple[int, dict[str, Array]]] = deque()
        self._held = 0

    def add(self, model: Community) -> None:
        length = len(model.ledger.window)
        self._steps.append((length, _series(model, length)))
        self._held += length
        while self._held - self._steps[0][0] >= self._most:
            self._held -= self._steps.popleft()[0]

    def last(self, name: str, intervals: int, member: int | None = None) -> Array:
        """Return the last `intervals` values of the community, or of one member."""
        if member is None:
            parts = [series[name] for _, series in self._steps]
        else:
            parts = [series[f"own_{name}"][:, member] for _, series in self._steps]
        return np.concatenate(parts)[-intervals:]


def _series(model: Community, length: int) -> dict[str, Array]:
    assert model.clearing
    reported, offers = model.datacollector.model_vars, model.clearing.offers
    limit_per_kwh = np.full_like(model.ledger["load_kwh"], np.nan)
    if offers is not None:
        offered = offers.surplus_kwh + offers.deficit_kwh > 0
        limit_per_kwh[offered] = offers.limit_per_kwh[offered]
    own = model.membership.controllers
    series = {name: np.reshape(reported[name][-1], length) for name in REPORTERS}
    flow, unknown = model.grid.monitor, np.full(length, np.nan)
    return {
        **series,
        **{name: flow.window[name] if flow else unknown for name in FEEDER_COLUMNS},
        "real_time_price": real_time_trades(series)[1],
        "home_soc": _soc([controller.bank for controller in own], length),
        "community_soc": _soc([own.bank for own in model.storage], length),
        "own_load_kwh": model.ledger["load_kwh"],
        "own_generation_kwh": model.ledger["generation_kwh"],
        "own_limit_per_kwh": limit_per_kwh,
    }


def real_time_trades(series: dict[str, Array]) -> tuple[Array, Array]:
    """Return the kWh and mean price of the trades not agreed on the day before."""
    traded_kwh, per_kwh = series["traded_kwh"], series["clearing_price"]
    ahead_kwh = np.nan_to_num(series["day_ahead_kwh"])
    money = traded_kwh * per_kwh - ahead_kwh * np.nan_to_num(series["day_ahead_price"])
    kwh = np.where(traded_kwh - ahead_kwh > _LEAST_KWH, traded_kwh - ahead_kwh, 0)
    return kwh, fraction(money, of=kwh, otherwise=np.nan)


def _soc(banks: Sequence[Bank], length: int) -> Array:
    """Return the batteries' joint state of charge, or NaN if they have no capacity."""
    stored_kwh, capacity_kwh = np.zeros(length), np.zeros(1)
    for bank in banks:
        stored_kwh += (bank.last or bank).stored_kwh.sum(axis=-1)
        capacity_kwh += bank.kwh.sum()
    return fraction(stored_kwh, of=capacity_kwh, otherwise=np.nan)
