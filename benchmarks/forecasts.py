"""What an honest forecast recovers of the gain from perfect foresight.

Usage: python benchmarks/forecasts.py DATA [HOMES]

DATA holds homes/load.csv, with the kWh of measured homes in 2013 in a column each, and
homes/pv-modelled.csv, with the kWh per kWp in the column "lisbon". Both have times with
an offset in their first column.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import commonwatt

NIGHT_RATE = {"pattern": {"hours": [0.11] * 8 + [0.22] * 14 + [0.11] * 2}}
CASES = {
    "self-consumption": ("self_consumption", "exact"),
    "forecast": ("optimal", {"days": 14}),
    "exact": ("optimal", "exact"),
}


def bills(data: Path, homes: int, dispatch: str, forecast: object) -> pd.Series:
    """Return each home's bill for a year, with PV and a battery sized to its load."""
    load_kwh, output_kwh = (
        pd.read_csv(data / "homes" / name, index_col=0, parse_dates=True)
        .resample("h")
        .sum()
        for name in ("load.csv", "pv-modelled.csv")
    )
    entries = []
    for name, kwh in load_kwh.iloc[:, :homes].items():
        battery_kwh = kwh.sum() / 365 * 0.75
        entries.append(
            {
                "name": name,
                "load": {"kwh": kwh},
                "pv": {
                    "kwh": output_kwh["lisbon"] * kwh.sum() / output_kwh["lisbon"].sum()
                },
                "battery": {
                    "kwh": battery_kwh,
                    "kw": battery_kwh / 2,
                    "dispatch": dispatch,
                },
                "forecast": forecast,
            }
        )
    tables = {
        "time": {"start": "2013-01-01", "zone": "Europe/Lisbon", "years": 1},
        "tariff": {"buy": NIGHT_RATE, "sell": 0.045},
        "sharing": {"rule": "none"},
        "household": entries,
    }
    return commonwatt.run(commonwatt.load(tables)).members.set_index("member")["bill"]


if __name__ == "__main__":
    folder, count = Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 20
    table = pd.DataFrame({n: bills(folder, count, *case) for n, case in CASES.items()})
    table.loc["all"] = table.sum()
    simple, honest, exact = table.to_numpy().T
    table["recovered"] = np.round((simple - honest) / (simple - exact), 3)
    print(table.round(2))
