"""What the report and the terminal show of a sweep."""

from collections.abc import Sequence

import pandas as pd
import pyarrow.parquet as pq

from commonwatt.runs.sweep.design import REPEATS
from commonwatt.runs.sweep.stored import MEMBERS, Sweep

_ROWS_AT_ONCE = 100_000


def varied(sweep: Sweep) -> list[str]:
    definition = sweep.summary["definition"]
    keys = [*definition["grid"], *definition["sample"]]
    return sorted(keys, key=lambda key: key in REPEATS)


def spread(sweep: Sweep) -> pd.DataFrame:
    """A row for each metric, over the runs that have it."""
    shares = {"Lowest": 0, "5%": 0.05, "Median": 0.5, "95%": 0.95, "Highest": 1}
    totals = sweep.runs[sweep.summary["metrics"]]
    return pd.DataFrame({name: totals.quantile(q) for name, q in shares.items()})


def causes(sweep: Sweep) -> pd.DataFrame:
    """Each `error`, with the `size` of its group of runs and the `first` of them."""
    by_error = sweep.runs.groupby("error", sort=False)["run"].agg(["size", "first"])
    return by_error.sort_values("size", ascending=False, kind="stable").reset_index()


def by_value(runs: pd.DataFrame, keys: Sequence[str], metric: str) -> pd.DataFrame:
    """A metric's `mean`, `min` and `max` over the runs that share the keys' values."""
    groups = runs.groupby(list(keys), sort=False)[metric]
    return groups.agg(["mean", "min", "max"]).reset_index()


def by_member(sweep: Sweep, metric: str) -> pd.DataFrame:
    """The same for each member, from a file that may not fit in memory."""
    sums = {"sum": "sum", "count": "sum", "min": "min", "max": "max"}
    table = None
    with pq.ParquetFile(sweep.folder / MEMBERS) as file:
        for rows in file.iter_batches(_ROWS_AT_ONCE, columns=["member", metric]):
            part = rows.to_pandas().groupby("member", sort=False)[metric].agg([*sums])
            table = pd.concat([table, part]).groupby("member", sort=False).agg(sums)
    assert table is not None
    return table.assign(mean=table["sum"] / table["count"]).reset_index()
