"""What the report and the terminal show of a sweep."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from commonwatt.runs.analysis.sweeps.design import REPEATS
from commonwatt.runs.analysis.sweeps.stored import MEMBERS, Sweep
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import PageTable, Row

# Totals that are stored as fractions, and shown in percent.
SHARES = (
    *("self_sufficiency", "self_consumption", "self_sufficient_time", "battery_use"),
    *("saved_money_rate", "irr", "efficiency", "transformer_loading", "line_loading"),
)
_DECIMALS = {"min_voltage_pu": 3, "max_voltage_pu": 3, "fairness": 3}
_DECIMALS |= {"clearing_price": 4, "lcoe": 4}
_ROWS_AT_ONCE = 100_000
_MOST_ESTIMATES = 40


def varied(sweep: Sweep) -> list[str]:
    definition = sweep.summary["definition"]
    keys = [*definition["grid"], *definition["sample"]]
    return sorted(keys, key=lambda key: key in REPEATS)


def spread(sweep: Sweep) -> pd.DataFrame:
    """Return each metric's percentiles, over the runs that have a value for it."""
    shares = {"Lowest": 0, "5%": 0.05, "Median": 0.5, "95%": 0.95, "Highest": 1}
    totals = sweep.runs[sweep.summary["metrics"]]
    return pd.DataFrame({name: totals.quantile(q) for name, q in shares.items()})


def worded(metric: str, values: pd.Series) -> list[str]:
    if metric in SHARES:
        return [wording.percent(share, 1) for share in values]
    if metric in _DECIMALS:
        return [wording.fixed(value, _DECIMALS[metric]) for value in values]
    return wording.column(values)


def estimates(sweep: Sweep) -> Iterator[PageTable]:
    """Yield the means over the seeds, and the paired differences, as tables."""
    if sweep.means is None or sweep.differences is None:
        return
    keys = [key for key in sweep.summary["definition"]["grid"] if key not in REPEATS]
    captions = (
        "Means over the seeds, with their 95% confidence intervals",
        "Differences on the same seeds, with their 95% confidence intervals",
    )
    for caption, table in zip(captions, (sweep.means, sweep.differences), strict=True):
        table = table[table["metric"].isin(sweep.summary["metrics"])]
        cells: dict[str, dict[str, str]] = {}
        for row in table.to_dict("records"):
            against = {row["key"]: f" against {row['against']}"} if "key" in row else {}
            label = ", ".join(f"{k} = {row[k]}{against.get(k, '')}" for k in keys)
            cells.setdefault(label or "All runs", {})[row["metric"]] = _with_margin(row)
        metrics = sweep.summary["metrics"]
        rows = [
            Row(label, [own.get(metric, wording.DASH) for metric in metrics])
            for label, own in islice(cells.items(), _MOST_ESTIMATES)
        ]
        if len(cells) > len(rows):
            caption += f" (the first {len(rows)} of {len(cells):,})"
        if rows:
            yield PageTable(caption, ["", *metrics], rows)


def _with_margin(row: dict[str, Any]) -> str:
    figures = pd.Series([row["mean"], row["ci_high"] - row["mean"]])
    mean, margin = worded(row["metric"], figures)
    return f"{mean} \N{PLUS-MINUS SIGN} {margin}"


def gaps(sweep: Sweep) -> dict[str, str]:
    """Return a sentence for each metric that a successful run left empty."""
    done, said = sweep.runs[sweep.runs["status"] == "done"], {}
    for metric in sweep.summary["metrics"]:
        if len(empty := done.loc[done[metric].isna(), "run"]):
            said[metric] = (
                f"{metric} is empty in {len(empty):,} of "
                f"{wording.count(len(done), 'successful run')}, which its figures "
                f"leave out: run {wording.listed(map(str, empty))}."
            )
    return said


def index_tables(sweep: Sweep) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield a title, the draws and the indices for each metric and grid point."""
    if sweep.sensitivity is None:
        return
    definition = sweep.summary["definition"]
    plans = [key for key in definition["grid"] if key not in REPEATS]
    groups = sweep.sensitivity.groupby(["metric", *plans], sort=False)
    for (metric, *point), own in groups:
        at = "".join(f", with {k} = {v}" for k, v in zip(plans, point, strict=True))
        draws = f"{own['draws'].iloc[0]:,} of {definition['size']:,} draws are complete"
        yield f"{metric}{at}", draws, own


def causes(sweep: Sweep) -> pd.DataFrame:
    """Return each `error`, with its number of runs (`size`) and the `first` one."""
    by_error = sweep.runs.groupby("error", sort=False)["run"].agg(["size", "first"])
    return by_error.sort_values("size", ascending=False, kind="stable").reset_index()


def by_value(runs: pd.DataFrame, keys: Sequence[str], metric: str) -> pd.DataFrame:
    """Return a metric's `mean`, `min` and `max` for each value of the keys."""
    groups = runs.groupby(list(keys), sort=False)[metric]
    return groups.agg(["mean", "min", "max"]).reset_index()


def by_member(sweep: Sweep, metric: str) -> pd.DataFrame:
    """Return a metric's `mean`, `min` and `max` by member, reading in batches."""
    sums = {"sum": "sum", "count": "sum", "min": "min", "max": "max"}
    table = None
    with pq.ParquetFile(sweep.folder / MEMBERS) as file:
        for rows in file.iter_batches(_ROWS_AT_ONCE, columns=["member", metric]):
            part = rows.to_pandas().groupby("member", sort=False)[metric].agg([*sums])
            table = pd.concat([table, part]).groupby("member", sort=False).agg(sums)
    assert table is not None
    return table.assign(mean=table["sum"] / table["count"]).reset_index()
