"""How large a run may be. It is refused before anything is allocated for it."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from commonwatt.config.errors import InputError
from commonwatt.config.schema.members import Member

if TYPE_CHECKING:
    from commonwatt.config.schema.scenario import Scenario

MOST_MEMBERS = 100_000
MOST_MEMBER_INTERVALS = 20_000_000_000
# flows.parquet has a row per member and interval of the first year.
MOST_FLOW_ROWS = 2_000_000
# bills.csv has every line of their first year's bills.
MOST_ITEMISED_MEMBERS = 1000
# Intervals x members in one step. Larger windows leave the processor's cache.
WINDOW_CELLS = 16_000

_BYTES_PER_NUMBER = 8
_NUMBERS_PER_MEMBER_MONTH = 60  # the ledger, three sets of readings, and their bills
_NUMBERS_PER_INTERVAL = 40  # the reporters, the clock and the prices
_NUMBERS_PER_FLOW_ROW = 30  # recorded, then copied to be written


def keeps_flows(scenario: "Scenario", rows: int) -> bool:
    asked = scenario.output.flows
    return rows <= MOST_FLOW_ROWS if asked is None else asked


def check_size(scenario: "Scenario", entries: list[Member]) -> None:
    members = sum(entry.count or 1 for entry in entries)
    if members > MOST_MEMBERS:
        largest = max(entries, key=lambda entry: entry.count or 1)
        raise InputError(
            f"makes the run too large: {members:,} members",
            f"The limit is {MOST_MEMBERS:,}: lower the count.",
            place=f"{largest.kind}.{largest.name}.count",
        )
    time = scenario.time
    intervals = time.intervals * (time.years or 1)
    size = f"makes the run too large: {members:,} members x {intervals:,} intervals"
    place = "time.years" if time.years else "time.steps"
    remedy = "Use fewer members, a longer step or a shorter run."
    if members * intervals > MOST_MEMBER_INTERVALS:
        limit = f"is over the limit of {MOST_MEMBER_INTERVALS:,}"
        raise InputError(f"{size} {limit}", remedy, place=place)
    needed, available = _bytes_needed(scenario, entries, members), memory_bytes()
    if needed > available:
        raise InputError(
            f"{size} need about {needed / 1e9:,.0f} GB of memory, and this machine "
            f"has {available / 1e9:,.0f} GB",
            remedy + " Or set output.flows = false." * bool(scenario.output.flows),
            place=place,
        )


def memory_bytes() -> int:
    """This machine's memory, or its container's if that is less."""
    try:
        physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        physical = 16 * 10**9  # Windows has no sysconf
    try:
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return physical


def _bytes_needed(scenario: "Scenario", entries: list[Member], members: int) -> int:
    time = scenario.time
    intervals = time.intervals * (time.years or 1)
    months = 1 + intervals * time.step_minutes // (730 * 60)
    buyers = sum(entry.count or 1 for entry in scenario.tertiary)
    series = 0
    for entry in entries:
        load = getattr(entry, "load", None)
        # An entry's members share its series, but for loads that each one draws.
        series += 1 + ((entry.count or 1) if load and load.is_synthetic else 1)
    rows = members * min(time.intervals, 8784 * 60 // time.step_minutes)
    return _BYTES_PER_NUMBER * (
        2 * series * time.intervals  # one by one, then stacked in a table
        + _NUMBERS_PER_MEMBER_MONTH * members * months
        + _NUMBERS_PER_INTERVAL * intervals
        + 3 * buyers * max(members, WINDOW_CELLS)  # each buyer's trades in a window
        + _NUMBERS_PER_FLOW_ROW * rows * keeps_flows(scenario, rows)
    )
