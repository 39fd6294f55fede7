"""PySAM: a battery model for each home, run for self-consumption, with no sharing.

Its cells and converters are its own, so its imports differ from ours.
"""

import sys
from pathlib import Path

import numpy as np
from PySAM import Battery, BatteryTools

from .job import KW, KWH, report

MOST_HOMES = 100  # each is a model of its own, so more would run at the same rate
_SELF_CONSUMPTION = 5
_BANK_VOLTS = 50


def sized_model() -> Battery.Battery:
    model = Battery.default("CustomGenerationBatteryResidential")
    model.Lifetime.system_use_lifetime_output = 0
    model.Lifetime.analysis_period = 1
    model.BatterySystem.batt_replacement_option = 0
    BatteryTools.battery_model_sizing(model, KW, KWH, _BANK_VOLTS, tol=0.1)
    model.BatteryCell.batt_minimum_SOC = model.BatteryCell.batt_initial_SOC = 0
    model.BatteryCell.batt_maximum_SOC = 100
    model.BatteryDispatch.batt_dispatch_choice = _SELF_CONSUMPTION
    return model


def main(folder: Path) -> None:
    loads, pvs = (
        np.load(folder / f"{name}.npy").T[:MOST_HOMES].tolist()
        for name in ("load", "pv")
    )
    model = sized_model()

    def work() -> dict[str, list[float]]:
        import_kwh = []
        for load, pv in zip(loads, pvs, strict=True):
            model.Load.load, model.SystemOutput.gen = load, pv
            model.execute()
            import_kwh.append(sum(model.Outputs.grid_to_load))
        return {"alone_import_kwh": import_kwh}

    report(work)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
