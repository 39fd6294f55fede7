"""Paths of prices: a factor for each year, on top of the scenario's escalation."""

import math

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.config.schema.uncertainty import Uncertainty
from commonwatt.environment.arrays import Array
from commonwatt.runs.analysis.uncertainty.draws import RandomDraws
from commonwatt.runs.views.report.wording import count, rate


class PricePaths:
    """The yearly factors on buying and selling prices, stated or drawn at random."""

    def __init__(self, spreads: Uncertainty, years: int) -> None:
        self._spreads, self._years = spreads, years
        for number, path in enumerate(spreads.price_path, 1):
            for side, levels in dict(path).items():
                if levels and len(levels) < years:
                    raise InputError(
                        f"has {count(len(levels), 'year')}, and the run has {years}",
                        "Give a factor for each year.",
                        place=f"uncertainty.price_path[{number}].{side}",
                    )

    def factors(self, draws: RandomDraws) -> tuple[Array, Array]:
        """Return the buying and selling factors: a stated path, or a random walk."""
        spreads, years = self._spreads, self._years
        if paths := spreads.price_path:
            path, level = paths[draws.draw % len(paths)], [1.0] * years
            return np.array(path.buy or level)[:years], np.array(path.sell or level)[
                :years
            ]
        buy, apart = (draws.normal(side, years) for side in ("buy", "sell"))
        together = spreads.price_correlation
        sell = together * buy + math.sqrt(1 - together**2) * apart
        return (
            np.exp(np.cumsum(spreads.buy_spread * buy)),
            np.exp(np.cumsum(spreads.sell_spread * sell)),
        )

    def account(self, side: str) -> tuple[bool, str]:
        """Return whether the "buy" or "sell" prices vary, and a sentence on how."""
        spreads, key = self._spreads, f"{side}_spread"
        if paths := spreads.price_path:
            if any(getattr(path, side) for path in paths):
                return (
                    True,
                    f"They follow the {count(len(paths), 'stated path')} in turn.",
                )
            return False, "No stated path changes them."
        if not getattr(spreads, key):
            return False, f"uncertainty.{key} is 0."
        text = (
            "They walk at random around the scenario's own, by "
            f"{rate(getattr(spreads, key))} a year{self._assumed(key)}."
        )
        if side == "sell" and spreads.buy_spread:
            text += (
                f" The two walks' correlation is {spreads.price_correlation:g}"
                f"{self._assumed('price_correlation')}."
            )
        return True, text

    def _assumed(self, key: str) -> str:
        return "" if self._spreads.states(key) else " (assumed)"
