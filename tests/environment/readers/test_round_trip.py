"""Random series, written in random layouts by pandas, must read back as they were."""

import numpy as np
import pandas as pd
import pytest

from commonwatt.environment.readers.file import SeriesFile
from commonwatt.environment.timeline import Timeline

ZONES = ["Europe/Lisbon", "Europe/Madrid", "America/Chicago", "Asia/Kolkata"]
# Three days from each hold a clock change in Europe or America, or none.
FIRST_DAYS = ["2023-03-25", "2023-10-28", "2023-03-11", "2023-11-04", "2024-02-28"]
SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S%z",
    "%Y-%m-%d %H:%M",
    "%d/%m/%Y %H:%M",
    "%d.%m.%y %H:%M:%S",
    "%m/%d/%Y %I:%M %p",
]


@pytest.mark.parametrize("seed", range(80))
def test_a_random_series_reads_back_and_keeps_its_energy_at_any_step(tmp_path, seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    zone, day, minutes = pick(*ZONES), pick(*FIRST_DAYS), pick(5, 15, 30, 60)
    stamp, unit = pick("start", "end"), pick("kWh", "Wh", "kW", "W")
    count = 72 * 60 // minutes
    kwh = random.integers(0, 3000, count) / 1000
    edges = pd.date_range(day, periods=count + 1, freq=f"{minutes}min", tz=zone)
    per_kwh = {"kWh": 1, "Wh": 1000, "kW": 60 / minutes, "W": 60_000 / minutes}[unit]
    frame = pd.DataFrame(
        {
            "time": edges[:-1] if stamp == "start" else edges[1:],
            f"load ({unit})": kwh * per_kwh,
        }
    )
    repeats = random.choice(count // 4, pick(0, 3))
    frame = pd.concat([frame, frame.iloc[repeats]]).sort_index()[:: pick(1, -1)]

    path = tmp_path / "meter"
    if seed % 8 == 0:
        frame.set_index("time").to_parquet(path)
    else:
        text = pick("", "Meter 12\n\n") + frame.to_csv(
            index=False,
            sep=pick(*",;\t|"),
            decimal=pick(*".,"),
            date_format=pick(*SPELLINGS),
            lineterminator=pick("\n", "\r\n"),
            quoting=pick(0, 1),
        )
        path.write_bytes(text.encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")))

    file = SeriesFile(path, zone=zone, stamp=stamp)
    for step in 5, 10, 15, 20, 30, 60:
        timeline = Timeline.starting(day, zone, step, 72 * 60 // step)
        by_minute = np.repeat(kwh / minutes, minutes)
        assert file.energy_kwh(timeline, column=None, unit=None) == pytest.approx(
            by_minute.reshape(-1, step).sum(axis=1)
        )
