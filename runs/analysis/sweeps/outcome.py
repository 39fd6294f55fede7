"""What came of one set of changes."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

# The run's number, and its changes.
Task = tuple[int, Mapping[str, Any]]


class RunResult(NamedTuple):
    run: int
    # A "lost" run was let down by its worker, and may yet succeed on another.
    status: Literal["done", "failed", "lost"]
    error: str | None = None
    totals: Mapping[str, float] = {}
    members: bytes | None = None  # their table, as an Arrow stream
    warnings: tuple[str, ...] = ()
