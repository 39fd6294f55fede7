"""Tell a meter's running total from the energy of each interval."""

import re

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Array

_REGISTER = r"reading|register|cumul|kumul|counter|index|stand\b|total|lectura|leitura"


def check_not_a_register(
    values: Array, header: str, span_h: float, notes: list[str]
) -> None:
    """Refuse values, in order of time, that climb as only a register does.

    Loads and generation fall about as often as they rise. A register falls only when
    a reading is lost or it is reset. A short climb may be either, and gets a note.
    """
    values = values[np.isfinite(values)]
    changes = np.diff(values)
    rises, falls = changes[changes > 0], (changes < 0).sum()
    if len(rises) < max(2, 5 * falls):
        return
    named = re.search(_REGISTER, header.casefold())
    far_from_zero = np.median(values) > 200 * np.median(rises)
    lasting = span_h > 24 and len(rises) >= max(12, 50 * falls)
    if named or far_from_zero or lasting:
        raise InputError(
            f"keeps rising, from {values[0]:g} to {values[-1]:g}, "
            "like a meter's cumulative register",
            "Give the energy of each interval: each reading less the one before.",
        )
    if len(rises) >= 5:
        notes.append(
            f'"{header}" hardly ever falls. It is taken as the energy of each '
            "interval, which is wrong if it is a cumulative register."
        )
