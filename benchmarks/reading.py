"""Time the reading of 200 one-year quarter-hourly CSV files. The aim is under 20 s.

    python benchmarks/reading.py [FILES]

The files are written to a temporary folder first, in four layouts by turns, and half
of them are of another year than the run's.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from commonwatt.environment.readers.file import SeriesFile
from commonwatt.environment.timeline import Timeline

ZONE = "Europe/Lisbon"
RUN = Timeline.starting("2023-01-01", ZONE, 15, 35_040)
# The header, a row up to its value, whether the stamp is the end, and the decimal mark.
LAYOUTS = [
    ("time,load (kWh)", "%Y-%m-%dT%H:%M:%S%z,", False, "."),
    ("Data;Hora;Consumo registado (kW)", "%Y/%m/%d;%H:%M;", True, ","),
    ("Interval end;Import (kWh)", "%d.%m.%Y %H:%M;", True, ","),
    ('"Start","Usage (kW)"', '"%m/%d/%Y %I:%M %p",', False, "."),
]


def write(folder: Path, count: int) -> list[tuple[Path, float]]:
    """Each file, with its kWh."""
    random, files = np.random.default_rng(0), []
    kinds = [(layout, year) for year in (2023, 2022) for layout in LAYOUTS]
    for first, ((header, spelling, ends, mark), year) in enumerate(kinds):
        edges = pd.date_range(str(year), periods=35_041, freq="15min", tz=ZONE)
        stamps = (edges[1:] if ends else edges[:-1]).strftime(spelling).tolist()
        for number in range(first, count, len(kinds)):
            values = random.integers(0, 900, len(stamps)) / 1000
            cells = (str(value).replace(".", mark) for value in values.tolist())
            path = folder / f"{number}.csv"
            path.write_text("\n".join([header, *map(str.__add__, stamps, cells)]))
            files.append((path, values.sum() / (4 if "(kW)" in header else 1)))
    return files


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", type=int, nargs="?", default=200)
    with tempfile.TemporaryDirectory() as folder:
        files = write(Path(folder), parser.parse_args().files)
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        errors = []
        for path, kwh in files:
            file = SeriesFile(path, zone=ZONE)
            read_kwh = file.energy_kwh(RUN, column=None, unit=None, role="load")
            errors.append(abs(read_kwh.sum() / kwh - 1))
        wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
    print(f"{len(files)} files in {wall_s:.1f} s ({cpu_s:.1f} s of processor time)")
    print(f"largest change in a year's energy: {max(errors):.3%}")


if __name__ == "__main__":
    main()
