"""What long-run change costs: the study `adoption`, enlarged, with and without it."""

import argparse
import time

import commonwatt
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.runs.analysis.trial import appraised

CASES = {
    "nothing changes": {"membership": {}, "pv.bought": 1, "battery.bought": 1},
    "by plan": {"membership.chooses": False, "pv.bought": 2, "battery.bought": 3},
    "by choice": {},
}
REPEATS = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, default=500)
    parser.add_argument("--years", type=int, default=10)
    size = parser.parse_args()

    seconds = {}
    for name, keys in CASES.items():
        changes = {f"household.home.{key}": value for key, value in keys.items()}
        changes |= {"household.home.count": size.homes, "time.years": size.years}
        inputs = prepare(commonwatt.load("adoption", changes=changes))
        times = []
        for _ in range(REPEATS):
            began = time.process_time()
            appraised(inputs)
            times.append(time.process_time() - began)
        seconds[name] = min(times)
        ratio = seconds[name] / seconds["nothing changes"]
        print(f"{name:16} {seconds[name]:6.2f} s of CPU, {ratio:.2f} times")


if __name__ == "__main__":
    main()
