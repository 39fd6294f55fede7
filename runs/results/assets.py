"""The table of the registered assets, such as wind turbines and generators."""

import pandas as pd

from commonwatt.agents.assets.plugged import FIGURES, PluggedAssets


def asset_table(plugged: PluggedAssets | None) -> pd.DataFrame:
    """Return each asset's size, and what it made, used, cost to run and emitted."""
    pairs = zip(plugged.units, plugged.totals, strict=True) if plugged else ()
    rows = [
        (unit.member, unit.name, unit.table.size_kw(unit.name), *totals)
        for unit, totals in pairs
    ]
    return pd.DataFrame(rows, columns=["member", "asset", "kw", *FIGURES])


def by_asset(assets: pd.DataFrame) -> pd.DataFrame:
    """Return the sums of an `asset_table` for each kind of asset, and their `count`."""
    kinds = assets.groupby("asset", sort=False)
    return kinds[["kw", *FIGURES]].sum().assign(count=kinds.size())
