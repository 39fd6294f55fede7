"""The random numbers of each draw, which depend only on the seed and its number."""

from collections.abc import Sequence

import numpy as np

from commonwatt.config.population import key_of
from commonwatt.environment.arrays import Array, Integers
from commonwatt.environment.randomness import stream


class RandomDraws:
    def __init__(self, seed: int, draw: int) -> None:
        self._seed, self.draw = seed, draw

    def normal(self, purpose: str, count: int) -> Array:
        """Return standard normal values. Odd draws negate those of the draw before."""
        pair, is_mirror = divmod(self.draw, 2)
        values = stream(self._seed, f"futures {pair}", purpose).standard_normal(count)
        return -values if is_mirror else values

    def normal_for_each(self, purpose: str, names: Sequence[str]) -> Array:
        """Return a normal value for each name, whatever the order of the names."""
        return np.array([self.normal(f"{purpose} of {name}", 1)[0] for name in names])

    def picks(self, purpose: str, count: int, among: int) -> Integers:
        rng = stream(self._seed, f"future {self.draw}", purpose)
        return rng.integers(among, size=count)

    def seed(self, purpose: str) -> int:
        return key_of(self._seed, f"future {self.draw}", purpose) >> 1
