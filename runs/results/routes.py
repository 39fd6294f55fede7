"""The first year's energy, with each kWh counted on one route only.

The ledger counts a kWh at each stage: when it is shared and again when it is stored,
for example. A chart of sources and uses must count it once.
"""

from typing import TypeVar

import numpy as np
import pandas as pd

from commonwatt.environment.billing.ledger import ENERGY_COLUMNS
from commonwatt.runs.results.run_data import RunData

Energy = TypeVar("Energy", pd.DataFrame, pd.Series)

_ROUNDING_KWH = 1e-9
_SERVING = ["self_consumed_kwh", "from_storage_kwh", "grid_import_kwh", "unserved_kwh"]


def by_route(results: RunData) -> pd.DataFrame:
    return routed(results.intervals[list(ENERGY_COLUMNS)])


def routed(kwh: pd.DataFrame) -> pd.DataFrame:
    """Return each interval's energy, with each kWh counted once.

    The columns that supply the load hold only the energy that reached a load directly.
    """
    shared_kwh = kwh["load_kwh"] - kwh[_SERVING].sum(axis=1)
    shared_kwh = shared_kwh.where(shared_kwh.abs() > _ROUNDING_KWH, 0.0)
    auctioned_kwh = kwh["shared_out_kwh"] - kwh["shared_in_kwh"]
    auctioned_kwh = auctioned_kwh.where(auctioned_kwh > _ROUNDING_KWH, 0.0)

    # More was supplied than used: batteries sold, or the grid charged them, or else it
    # made up for a sale that was not delivered.
    beyond_kwh = (-shared_kwh).clip(lower=0)
    released_kwh = np.minimum(beyond_kwh, kwh["from_storage_kwh"])
    bought_kwh = beyond_kwh - released_kwh
    charged_kwh = np.minimum(bought_kwh, kwh["to_storage_kwh"])
    sold_kwh = kwh["sold_kwh"] + auctioned_kwh - (bought_kwh - charged_kwh)
    return kwh.assign(
        shared_in_kwh=shared_kwh.clip(lower=0),
        from_storage_kwh=kwh["from_storage_kwh"] - released_kwh,
        grid_import_kwh=kwh["grid_import_kwh"] - bought_kwh,
        sold_kwh=sold_kwh.clip(lower=0),
        grid_export_kwh=kwh["grid_export_kwh"] + sold_kwh.clip(upper=0),
        grid_to_storage_kwh=charged_kwh,
        storage_to_outside_kwh=released_kwh,
    )


def generation_outlets(kwh: Energy) -> Energy:
    """Return routed energy whose stored, sold and exported parts are generation alone.

    What batteries release to the outside counts as exported first, and then as sold.
    """
    released_kwh = kwh["storage_to_outside_kwh"]
    exported_kwh = np.minimum(released_kwh, kwh["grid_export_kwh"])
    own = kwh.copy()
    own["to_storage_kwh"] -= kwh["grid_to_storage_kwh"]
    own["sold_kwh"] -= released_kwh - exported_kwh
    own["grid_export_kwh"] -= exported_kwh
    return own


def energy_routes(results: RunData) -> pd.DataFrame:
    """Return each route's `source`, the way it went (`via`), its `use` and `kwh`."""
    year = by_route(results).sum()
    outside_kwh = year["storage_to_outside_kwh"]
    own = generation_outlets(year)
    gives = {
        "sold": year["sold_kwh"] - own["sold_kwh"],
        "export": year["grid_export_kwh"] - own["grid_export_kwh"],
        "losses": max(
            year["to_storage_kwh"] - year["from_storage_kwh"] - outside_kwh, 0
        ),
        "load": year["from_storage_kwh"],
    }
    passed_kwh = sum(gives.values())
    takes = {
        "generation": own["to_storage_kwh"],
        "first_charge": passed_kwh - year["to_storage_kwh"],
        "grid": year["grid_to_storage_kwh"],
    }
    # A battery mixes its energy, so each source is split among all uses pro rata.
    stored = [
        (source, "storage", use, taken_kwh * given_kwh / (passed_kwh or 1))
        for source, taken_kwh in takes.items()
        for use, given_kwh in gives.items()
    ]
    routes = [
        ("generation", "sold", "sold", own["sold_kwh"]),
        ("generation", "export", "export", own["grid_export_kwh"]),
        ("generation", "curtailed", "curtailed", year["curtailed_kwh"]),
        *stored,
        ("generation", "shared", "load", year["shared_in_kwh"]),
        ("generation", "own_use", "load", year["self_consumed_kwh"]),
        ("grid", "grid", "load", year["grid_import_kwh"]),
        ("unserved", "unserved", "load", year["unserved_kwh"]),
    ]
    table = pd.DataFrame(routes, columns=["source", "via", "use", "kwh"])
    return table[table["kwh"] > _ROUNDING_KWH].reset_index(drop=True)
