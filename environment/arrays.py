"""Array types. Two-dimensional arrays are intervals x members, in C order."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]


def fraction(
    part: Array | float, *, of: Array | float, otherwise: float = 0.0
) -> Array:
    """`part / of`, and `otherwise` where there is nothing to be a part of."""
    out = np.full(np.broadcast_shapes(np.shape(part), np.shape(of)), otherwise)
    return np.divide(part, of, out=out, where=of > 0)


def compounded(rate: float, years: int) -> Array:
    """Each year's level, if the first year's is 1 and it grows by `rate`."""
    return np.power(1.0 + rate, np.arange(years, dtype=float))
