"""The tables behind the feeder's figures and its part of the report."""

import pandas as pd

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
