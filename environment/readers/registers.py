"""Cumulative meter registers: how to recognise one, and which readings to trust."""

import re

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Array, Integers

_SURELY = r"register|cumul|kumul|counter|index|stand\b|meter.reading"
_PERHAPS = r"reading|total|lectura|leitura|lettura"
# A register that has run for a while holds hundreds of times an interval's energy.
_FAR = 200


def is_a_register(values: Array, header: str, span_h: float, notes: list[str]) -> bool:
    """Return whether the values, in order of time, rise as only a register does.

    Loads and generation fall about as often as they rise. A register falls only when
    a reading is lost or it is reset. A short climb may be either.
    """
    values = values[np.isfinite(values)]
    changes = np.diff(values)
    rises, falls = changes[changes > 0], int((changes < 0).sum())
    named = re.search(_SURELY, header.casefold())
    if not len(rises) or len(rises) < (1 if named else 2) or len(rises) < 5 * falls:
        return False
    far_from_zero = np.median(values) > _FAR * np.median(rises)
    lasting = span_h > 24 and len(rises) >= max(12, 50 * falls)
    hinted = re.search(_PERHAPS, header.casefold())
    if named or lasting or (far_from_zero and (hinted or len(rises) >= 12)):
        return True
    if far_from_zero or hinted:
        raise InputError(
            f"keeps rising, from {values[0]:g} to {values[-1]:g}, and may be a "
            "meter's cumulative register",
            "Write cumulative = true if it is, or cumulative = false if it is the "
            "energy of each interval.",
        )
    if len(rises) >= 5:
        notes.append(
            f'"{header}" hardly ever falls. It is taken as the energy of each '
            "interval. If it is a cumulative register, write cumulative = true."
        )
    return False


def sound_readings(values: Array) -> Integers:
    """Return the positions of a register's readings that were not lost or garbled.

    The values are in order of time. The energy of a lost reading is in the next one. A
    lasting fall is a reset or a new meter, and its readings are kept.
    """
    kept = np.flatnonzero(np.isfinite(values))
    positive = values[kept][values[kept] > 0]
    rises = np.diff(positive)[np.diff(positive) > 0]
    if len(positive) and (not len(rises) or positive.min() > _FAR * np.median(rises)):
        kept = kept[values[kept] > 0]
    read = values[kept]
    sound = np.ones(len(read), dtype=bool)
    nonzero = np.r_[np.flatnonzero(read), len(read)]
    for fall in np.flatnonzero(np.diff(read) < 0) + 1:
        after = nonzero[np.searchsorted(nonzero, fall, side="right")]
        if after < len(read) and read[after] >= read[fall - 1]:
            sound[fall:after] = False
        elif fall > 1 and read[fall] >= read[fall - 2] > 0:
            sound[fall - 1] = False
    return kept[sound]
