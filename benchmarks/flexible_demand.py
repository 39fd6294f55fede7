"""A year of 100 homes with devices, beside the same year without them.

Usage: python benchmarks/flexible_demand.py [STEP]
"""

import sys
import time

import commonwatt
from commonwatt.environment.inputs.prepare import prepare

CONTROLS = ("at_once", "solar", "cheapest", "coordinated")
DEVICES = {
    "vehicle": {"daily_kwh": 8},
    "water_heater": {"annual_kwh": 2000},
    "heat_pump": {"annual_kwh": 5000},
}
CASES = {
    "no devices": {},
    **{
        f"vehicles, {control}": {"vehicle": DEVICES["vehicle"] | {"control": control}}
        for control in (*CONTROLS, "vehicle_to_home")
    },
    **{
        f"vehicles and both heaters, {control}": {
            key: device | {"control": control} for key, device in DEVICES.items()
        }
        for control in CONTROLS
    },
}


def seconds(devices: dict[str, object], step: str, repeats: int = 2) -> float:
    """The least CPU time from prepared inputs to the last step."""
    home = {"name": "home", "count": 100, "load": {"annual_kwh": 3500}}
    changes = {kind: [] for kind in ("plant", "battery", "tertiary")} | {
        "household": [home | {"pv": {"kwp": 3}} | devices],
        "time": {"years": 1, "step": step},
        "tariff.buy": {"pattern": {"hours": [0.11] * 8 + [0.22] * 14 + [0.11] * 2}},
    }
    inputs, taken = prepare(commonwatt.load("street", changes=changes)), []
    for _ in range(repeats):
        start = time.process_time()
        model = commonwatt.Community(inputs, window=inputs.best_window)
        while model.running:
            model.step()
        taken.append(time.process_time() - start)
    return min(taken)


def main(step: str = "1h") -> None:
    print("| Case | Seconds |\n|---|--:|")
    for case, devices in CASES.items():
        print(f"| {case} | {seconds(devices, step):.2f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
