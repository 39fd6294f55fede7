"""How much weather, demand and prices vary in `commonwatt uncertainty`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import Table, YearlyRate

Spread = Annotated[YearlyRate, Field(ge=0)]
Levels = Annotated[list[Annotated[float, Field(ge=0, le=100)]], Field(min_length=1)]


class PricePath(Table):
    """For each year, a factor on the scenario's own prices of that year."""

    buy: Levels | None = None
    """The factors on grid prices and charges."""
    sell: Levels | None = None
    """The factors on export prices."""

    @model_validator(mode="after")
    def _check_not_empty(self) -> Self:
        if not (self.buy or self.sell):
            raise InputError("has neither buy nor sell", "Give one or both.")
        return self


class Uncertainty(Table):
    """The size of random variations. A spread is the standard deviation of a
    logarithm.
    """

    yield_spread: Spread | None = None
    """The spread of a factor on all PV, which is drawn anew each year. The default is
    0.039 under a synthetic climate, and otherwise 0.
    """
    demand_spread: Spread | None = None
    """The spread of a factor on each member's load, which holds for the whole run. The
    default is 0.10 for synthetic loads, and otherwise 0.
    """
    buy_spread: Spread = 0.05
    """The spread of each year's step in the path of grid prices and charges."""
    sell_spread: Spread = 0.10
    """The spread of each year's step in the path of export prices."""
    price_correlation: Annotated[float, Field(ge=-1, le=1)] = 0.5
    """The correlation between those two steps."""
    price_path: list[PricePath] = []
    """Your own paths, which replace the random ones."""

    @model_validator(mode="after")
    def _check_prices(self) -> Self:
        keys = ["buy_spread", "sell_spread", "price_correlation"]
        return self.allow_only_if(not self.price_path, keys, "no price_path")
