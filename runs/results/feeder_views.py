"""The tables behind the feeder's figures and its part of the report."""

import pandas as pd

from commonwatt.runs.results.feeder import FeederResults

_MOST_POINTS = 500


def peak_loadings(feeder: FeederResults) -> pd.DataFrame:
    """By day, or in a short run by interval, with whether all its flows `converged`.

    The peaks are of those that did, as in the table of lines.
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
    """Of very many nodes, only the most extreme in each stretch of the feeder."""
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
