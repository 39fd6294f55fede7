"""Whole commands, from a cold process to saved results."""

import math
import sys
from pathlib import Path
from typing import NamedTuple

from .job import town
from .processes import Took, run, table, verdict

COMMAND = [sys.executable, "-m", "commonwatt"]
_HEAD = "Command | Seconds | Times the imports | Peak MB | Target"
_IMPORTS = [sys.executable, "-c", "import mesa, numba, pvlib"]


class Case(NamedTuple):
    name: str
    arguments: list[str]
    scenario: str = ""  # the text of town.toml
    seconds: float = math.inf
    megabytes: float = math.inf


def _town(name: str, scenario: str, *targets: float) -> Case:
    return Case(name, ["run", "town.toml", "--no-report"], scenario, *targets)


CASES = [
    Case("`--help`", ["--help"], seconds=0.3),
    Case("`run street`, with its report", ["run", "street"]),
    Case("`run lisbon`, with its report", ["run", "lisbon"]),
    _town("10 homes, a year", town(10, flows=True), 4),
    _town("1,000 homes, 25 years", town(1000, years=25), 15, 1000),
    _town("10,000 homes, a quarter-hourly year", town(10_000, step="15min"), 90, 3000),
]
# Homes and years. In each pair, the second has ten times the one or the other.
TENFOLD = [((100, 10), (1000, 10)), ((1000, 1), (10_000, 1)), ((1000, 10), (1000, 100))]


def commands(folder: Path) -> str:
    imports = min(run(_IMPORTS, folder) for _ in range(3))
    rows = [["importing Mesa, Numba and pvlib", *_figures(imports, imports), ""]]
    for case in CASES:
        took = _best(case, folder)
        limits = [f"{case.seconds:g} s", f"{case.megabytes / 1000:g} GB"]
        target = ", ".join(limit for limit in limits if "inf" not in limit)
        is_met = took.seconds < case.seconds and took.peak_mb < case.megabytes
        rows.append(
            [case.name, *_figures(took, imports), target and verdict(target, is_met)]
        )
    return table(_HEAD, rows)


def scaling(folder: Path) -> str:
    """Less the time of the smallest run, which is mostly imports and would flatter."""
    sizes = {size for pair in TENFOLD for size in pair} | {(1, 1)}
    took = {
        (homes, years): _best(_town("", town(homes, years=years)), folder)
        for homes, years in sorted(sizes)
    }
    rows, start_s = [], took[1, 1].seconds
    for pair in TENFOLD:
        small, large = (took[size] for size in pair)
        times = (large.seconds - start_s) / (small.seconds - start_s)
        rows.append(
            [
                " to ".join(f"{homes:,} × {years}" for homes, years in pair),  # noqa: RUF001
                f"{small.seconds:.1f} to {large.seconds:.1f}",
                f"{times:.1f}",
                f"{small.peak_mb:,.0f} to {large.peak_mb:,.0f}",
                verdict("12", times <= 12),
            ]
        )
    return table(
        "Homes, years | Seconds | Times, less start-up | Peak MB | Target", rows
    )


def _best(case: Case, folder: Path) -> Took:
    """Of three, since the first may compile; a long one is run once."""
    (folder / "town.toml").write_text(case.scenario)
    runs = [run([*COMMAND, *case.arguments], folder)]
    while len(runs) < 3 and runs[0].seconds < 30:
        runs.append(run([*COMMAND, *case.arguments], folder))
    return min(runs)


def _figures(took: Took, imports: Took) -> list[str]:
    times = took.seconds / imports.seconds
    return [f"{took.seconds:.3g}", f"{times:.2g}", f"{took.peak_mb:,.0f}"]
