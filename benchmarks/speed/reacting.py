"""Members with a behaviour of their own, beside a plain Mesa model that has it too.

Each home offers nine tenths of its surplus if it sold in the last hour, and all of it
otherwise. The rule is `mid_market`. All contenders take turns in one process.
"""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import commonwatt
from commonwatt.environment.inputs.prepare import prepare

from . import plain_mesa
from .job import BUY_PER_KWH, SELL_PER_KWH, town
from .processes import table

HOURS, TURNS, KEPT_BACK = 24 * 14, 3, 0.1
CASES = {
    "A strategy": 'strategy = "cautious"',
    "A batched strategy": 'strategy = "cautious_at_once"',
    "An agent class": 'agent = "cautious_home"',
}


@commonwatt.strategy("cautious")
def cautious(view: commonwatt.View) -> commonwatt.Offer:
    share = 1 - KEPT_BACK * (view.last_out_kwh > 0)
    return commonwatt.Offer(sell_kwh=view.surplus_kwh * share)


@commonwatt.strategy("cautious_at_once", batched=True)
def cautious_at_once(view: commonwatt.View) -> commonwatt.Offer:
    return cautious(view)


@commonwatt.agent("cautious_home")
class CautiousHome(commonwatt.Household):
    def offer(self, view: commonwatt.View) -> commonwatt.Offer:
        return cautious(view)


class PlainHome(plain_mesa.Home):
    given = 0.0

    def serve_itself(self, hour: int) -> None:
        super().serve_itself(hour)
        self.offered = self.surplus * (1 - KEPT_BACK * (self.given > 0))

    def settle(self, gives: float, takes: float) -> None:
        super().settle(gives, takes)
        self.bill += (self.taken - self.given) * (BUY_PER_KWH + SELL_PER_KWH) / 2


def compare(folder: Path) -> str:
    rows = [[f"{homes:,}", *_ratios(homes, folder)] for homes in (10, 100, 1000)]
    return table(" | ".join(["Homes", *CASES]), rows)


def _ratios(homes: int, folder: Path) -> list[str]:
    """Return each case's speed as a multiple of plain Mesa's."""
    file, contenders = folder / "town.toml", []
    for more in CASES.values():
        file.write_text(town(homes, rule="mid_market", more=more))
        inputs = prepare(commonwatt.load(file, changes={"time.steps": HOURS}))
        contenders.append(_ours(inputs))
    rows = slice(0, HOURS)
    series = inputs.load_kwh.read(rows), inputs.first_year_generation_kwh(rows)
    contenders.append(_plain(*(own.T.tolist() for own in series)))
    turns = [[contend() for contend in contenders] for _ in range(TURNS)]
    for _, bills in turns[0]:
        np.testing.assert_allclose(bills, turns[0][-1][1], atol=1e-6)
    *ours, plain = np.min([[seconds for seconds, _ in own] for own in turns], axis=0)
    return [f"{plain / seconds:.2g}" for seconds in ours]


def _ours(inputs: Any) -> Callable[[], tuple[float, Any]]:
    def contend() -> tuple[float, Any]:
        model = commonwatt.Community(inputs, window=inputs.best_window)
        started = time.process_time()
        model.run_model()
        bills = model.ledger.bills("community").sum(axis=0)
        return time.process_time() - started, bills

    return contend


def _plain(loads: list[Any], pvs: list[Any]) -> Callable[[], tuple[float, Any]]:
    def contend() -> tuple[float, Any]:
        street = plain_mesa.Street(loads, pvs, PlainHome)
        started = time.process_time()
        for _ in range(HOURS):
            street.step()
        return time.process_time() - started, street.agents.get("bill")

    return contend
