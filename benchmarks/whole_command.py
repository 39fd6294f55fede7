"""Time and peak memory of whole commands, beside the cost of their imports alone.

Usage: python benchmarks/whole_command.py
"""

import os
import subprocess
import sys
import tempfile
import time

COMMAND = [sys.executable, "-m", "commonwatt"]
CASES = {
    "imports alone": [sys.executable, "-c", "import matplotlib, mesa, numba, pvlib"],
    "--help": [*COMMAND, "--help"],
    "run street": [*COMMAND, "run", "street"],
    "run lisbon --no-report": [*COMMAND, "run", "lisbon", "--no-report"],
    "run lisbon": [*COMMAND, "run", "lisbon"],
}


def measure(command: list[str], folder: str) -> tuple[float, float]:
    """Seconds on the clock, and peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1000


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        # The best of three: the first also compiles.
        best = {
            name: min(measure(c, folder) for _ in range(3)) for name, c in CASES.items()
        }
    print("| Command | Seconds | Times the imports | Peak MB |\n|---|---|---|---|")
    for name, (seconds, megabytes) in best.items():
        ratio = seconds / best["imports alone"][0]
        print(f"| {name} | {seconds:.2f} | {ratio:.2f} | {megabytes:.0f} |")


if __name__ == "__main__":
    main()
