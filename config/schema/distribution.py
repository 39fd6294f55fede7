"""A value that each member of an entry draws for itself."""

import math
from bisect import bisect_right
from itertools import accumulate
from statistics import NormalDist
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import Amount, Number, Table

KINDS = ("choice", "uniform", "integers", "normal", "lognormal")
_Pair = Field(min_length=2, max_length=2)


def is_distribution(value: Any) -> bool:
    """Return whether a table is a distribution.

    A tariff's period may be called "normal" too, but it has one price or twelve.
    """
    return isinstance(value, dict) and any(
        isinstance(numbers := value.get(kind), list)
        and (kind == "choice" or len(numbers) != 12)
        for kind in KINDS
    )


class Distribution(Table):
    choice: list[Any] | None = None
    """The values, of which one is drawn. `{}` stands for leaving the key out."""
    weights: list[Amount] | None = None
    """The relative chance of each choice. By default they are equal."""
    uniform: Annotated[list[Number], _Pair] | None = None
    """The lowest and the highest value of a uniform distribution."""
    integers: Annotated[list[int], _Pair] | None = None
    """The lowest and the highest whole number, both of which can be drawn."""
    normal: Annotated[list[Number], _Pair] | None = None
    """The mean and the standard deviation of a normal distribution."""
    lognormal: Annotated[list[Number], _Pair] | None = None
    """The mean and the standard deviation of the values of a lognormal distribution."""
    min: Number | None = None
    """The value at which a normal or lognormal distribution is cut off below. With a
    positive mean, the default is 0.
    """
    max: Number | None = None
    """The value at which a normal or lognormal distribution is cut off above."""

    def quantile(self, chance: float) -> Any:
        """Return the value that a uniform draw from 0 to 1 stands for."""
        if self.choice:
            edges = list(accumulate(self.weights or [1.0] * len(self.choice)))
            return self.choice[bisect_right(edges, chance * edges[-1])]
        if self.uniform:
            return self.uniform[0] + chance * (self.uniform[1] - self.uniform[0])
        if self.integers:
            return self.integers[0] + int(
                chance * (self.integers[1] - self.integers[0] + 1)
            )
        bell, low, high = self._bell()
        value = bell.inv_cdf(min(max(low + chance * (high - low), 1e-15), 1 - 1e-15))
        return math.exp(value) if self.lognormal else value

    def _bell(self) -> tuple[NormalDist, float, float]:
        """Return the normal distribution of the draw, and its probabilities at the
        bounds.
        """
        mean, deviation = self.normal or self.lognormal or (0.0, 1.0)
        # Nearly all keys are sizes, so with a positive mean the default minimum is 0.
        least = self.min if self.min is not None else 0.0 if mean > 0 else -math.inf
        bounds = [least, math.inf if self.max is None else self.max]
        if self.lognormal:
            variance = math.log1p((deviation / mean) ** 2)
            mean, deviation = math.log(mean) - variance / 2, math.sqrt(variance)
            bounds = [math.log(bound) if bound > 0 else -math.inf for bound in bounds]
        bell = NormalDist(mean, max(deviation, 1e-300))
        return bell, bell.cdf(bounds[0]), bell.cdf(bounds[1])

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.need_one_of(*KINDS)
        self.allow_only_if(self.states("choice"), ["weights"], "choice")
        bell = self.normal or self.lognormal
        self.allow_only_if(bool(bell), ["min", "max"], "normal or lognormal")
        if self.choice is not None:
            weights = [1.0] * len(self.choice) if self.weights is None else self.weights
            if len(weights) != len(self.choice) or not sum(weights):
                remedy = "List the choices, with a weight each and not all of them 0."
                raise InputError("has choices and weights that do not match", remedy)
        if (span := self.uniform or self.integers) and span[0] > span[1]:
            raise InputError("has its bounds reversed", "Write [lowest, highest].")
        if bell and (bell[1] < 0 or (self.lognormal and bell[0] <= 0)):
            remedy = "Write [mean, standard deviation], of the values themselves."
            raise InputError("has an impossible mean or spread", remedy)
        if bell and self._bell()[2] - self._bell()[1] < 1e-6:
            raise InputError("has next to no values from min to max", "Widen them.")
        return self
