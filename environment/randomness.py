"""Random streams that depend on nothing but the seed, the owner and the purpose."""

import hashlib

import numpy as np


def stream(seed: int, owner: str, purpose: str) -> np.random.Generator:
    """The generator of one member for one purpose.

    It is keyed by name and not by position, so adding, removing or reordering members
    changes nobody else's draws.
    """
    digest = hashlib.sha256(f"{owner}\0{purpose}".encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16])])
