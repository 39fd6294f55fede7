"""The result of one run of a sweep."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

# The run's number, and its changes.
Task = tuple[int, Mapping[str, Any]]


class RunResult(NamedTuple):
    run: int
    # A run is "lost" if its worker failed. It may still succeed on another worker.
    status: Literal["done", "failed", "lost"]
    error: str | None = None
    totals: Mapping[str, float] = {}
    members: bytes | None = None  # their table, as an Arrow stream
    warnings: tuple[str, ...] = ()
    reported: Mapping[str, bytes] = {}  # the tables of a user's model, in the same form
