"""Write a year of made-up meter downloads for the tutorial, in the Spanish layout.

Usage: python meter_files.py FOLDER
"""

import sys
from pathlib import Path

import commonwatt

HOMES = {"number-1": 5200, "number-3": 2400, "number-5": 3900, "number-7": 3100}
TOWN_HALL = {"annual_kwh": 30000, "shape": "office"}
CONTROL_LETTERS = "TRWAGM"  # A CUPS ends in two letters that follow from its digits.
folder = Path(sys.argv[1])
folder.mkdir(parents=True)

changes = {kind: [] for kind in ("plant", "battery")} | {
    "time": {"start": "2025-01-01T00:00", "zone": "Europe/Madrid", "years": 1},
    "site.climate": "valencia",
    "household": [{"name": n, "load": {"annual_kwh": kwh}} for n, kwh in HOMES.items()],
    "tertiary": [{"name": "town-hall", "load": TOWN_HALL}],
}
flows = commonwatt.run(commonwatt.load("street", changes=changes)).flows

for number, (name, own) in enumerate(flows.groupby("member"), start=1):
    date = own["time"].dt.strftime("%d/%m/%Y")
    own.assign(
        CUPS=f"ES{number:016}T{CONTROL_LETTERS[number]}",
        Fecha=date,
        Hora=own.groupby(date).cumcount() + 1,  # up to 25, when the clocks go back
        Consumo_kWh=own["load_kwh"].round(3),
        Metodo_obtencion="R",
    ).loc[:, "CUPS":].to_csv(folder / f"{name}.csv", sep=";", decimal=",", index=False)
