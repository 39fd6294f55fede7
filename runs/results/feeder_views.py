"""The tables behind the feeder's figures and its part of the report."""

from typing import NamedTuple

import pandas as pd

from commonwatt.config.schema.feeder import Feeder
from commonwatt.runs.results.feeder import FeederResults

_MOST_POINTS = 500


def peak_loadings(feeder: FeederResults) -> pd.DataFrame:
    """Return the peak loadings for each day, or for each interval of a short run.

    `converged` says whether all of the day's power flows converged. The peaks cover
    only those that did, as in the table of lines.
    """
    table = feeder.intervals
    times = table["time"].dt.tz_localize(None)
    loadings = table[["transformer_loading", "line_loading", "converged"]]
    if len(table) <= _MOST_POINTS:
        return loadings.set_axis(times)
    return loadings.groupby(times.dt.normalize()).agg(
        {"transformer_loading": "max", "line_loading": "max", "converged": "all"}
    )


def by_distance(nodes: pd.DataFrame, column: str) -> pd.Series:
    """Return a column of `nodes`, indexed by the distance from the grid.

    If there are very many nodes, only the most extreme in each stretch is kept.
    """
    if len(nodes) > _MOST_POINTS:
        stretches = nodes[column].groupby(
            pd.cut(nodes["distance_m"], _MOST_POINTS), observed=True
        )
        is_highest = column.startswith("max")
        nodes = nodes.loc[stretches.idxmax() if is_highest else stretches.idxmin()]
    return nodes.set_index("distance_m")[column]


def busiest(feeder: FeederResults, count: int) -> pd.DataFrame:
    lines = feeder.lines.sort_values("peak_loading", ascending=False, kind="stable")
    return lines.head(count)


class Overloads(NamedTuple):
    """Where and when a feeder is over its limits. Times are those of the first year."""

    equipment: pd.DataFrame  # the rows of `lines`, with the longest overload first
    nodes: list[str]  # whose voltage is too low or too high
    days: list[tuple[pd.Timestamp, pd.Timestamp]]  # runs of days, with both ends
    day_count: int
    usual_hour: int | None  # of the wall clock, in which it happens most
    years: list[int]  # of the run, counted from 1


def overloads(feeder: FeederResults, limits: Feeder) -> Overloads:
    table, lines, nodes = feeder.intervals, feeder.lines, feeder.nodes
    is_over = (
        (table[["transformer_loading", "line_loading"]] > limits.max_loading).any(
            axis=1
        )
        | (table["min_voltage_pu"] < limits.min_voltage_pu)
        | (table["max_voltage_pu"] > limits.max_voltage_pu)
        | ~table["converged"]
    )
    times = table.loc[is_over, "time"].dt.tz_localize(None)
    days = times.dt.normalize().drop_duplicates()
    runs = days.groupby((days.diff() != pd.Timedelta(days=1)).cumsum())
    off_limits = nodes["undervoltage_h"] + nodes["overvoltage_h"] > 0
    return Overloads(
        lines[lines["overload_h"] > 0].sort_values(
            "overload_h", ascending=False, kind="stable"
        ),
        nodes.loc[off_limits, "node"].tolist(),
        list(zip(runs.min(), runs.max(), strict=True)),
        len(days),
        int(times.dt.hour.mode()[0]) if len(times) else None,
        feeder.years.loc[feeder.years["over_limits_h"] > 0, "year"].tolist(),
    )
