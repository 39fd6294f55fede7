import csv

import numpy as np
import pandas as pd

from commonwatt.runs.results import csv_file


def test_a_table_comes_back_to_the_bit_with_its_types(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_file, "_CELLS_AT_ONCE", 20)
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "any": rng.normal(size=60) * 10.0 ** rng.integers(-30, 30, 60),
            "whole": [0.0, -3.0, 1e15] * 20,
            "gaps": [np.nan, np.inf, 0.1] * 20,
            "year": range(60),
            "kept": [True, False] * 30,
            'name, "quoted"': ['a, "b"', "two\nlines", "Évora"] * 20,
        }
    )

    csv_file.write_csv(table, tmp_path / "table.csv")

    read = pd.read_csv(tmp_path / "table.csv", converters={"any": float})
    pd.testing.assert_frame_equal(read, table, check_exact=True)


def test_text_that_looks_like_a_formula_stays_text(tmp_path):
    time = pd.Timestamp("2026-06-01 13:00", tz="Europe/Lisbon")
    table = pd.DataFrame({"=a": [" =1+1", None], "n": [-1, 2], "time": time})

    csv_file.write_csv(table, tmp_path / "table.csv")

    with (tmp_path / "table.csv").open() as file:
        assert list(csv.reader(file)) == [
            ["'=a", "n", "time"],
            ["' =1+1", "-1", "2026-06-01 13:00:00+01:00"],
            ["", "2", "2026-06-01 13:00:00+01:00"],
        ]
