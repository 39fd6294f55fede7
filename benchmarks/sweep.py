"""A sweep against a plain loop of `commonwatt.run`, on 48 runs of `street`.

python benchmarks/sweep.py
"""

import tempfile
import time
from pathlib import Path

import numpy as np

import commonwatt
from commonwatt.config.limits import cores

KEY, SIZES = "battery.store.kwh", range(1, 49)


def main() -> None:
    street = commonwatt.load("street")
    commonwatt.run(street)  # compiles
    started = time.perf_counter()
    savings = [
        commonwatt.run(street.with_changes({KEY: kwh})).community["saving"]
        for kwh in SIZES
    ]
    loop_s = time.perf_counter() - started
    print(f"a loop of run: {loop_s:.1f} s")
    for workers in sorted({1, cores()}):
        with tempfile.TemporaryDirectory() as scratch:
            started = time.perf_counter()
            folder, grid = Path(scratch, "sweep"), {KEY: SIZES}
            runs = commonwatt.sweep(
                street, folder, grid=grid, workers=workers, report=False
            ).runs
            sweep_s = time.perf_counter() - started
        np.testing.assert_allclose(runs["saving"], savings, rtol=1e-12)
        print(
            f"workers={workers}: {sweep_s:.1f} s, {loop_s / sweep_s:.1f} times as fast"
        )


if __name__ == "__main__":
    main()
