"""Small scenarios whose results were worked out by hand."""

from pathlib import Path

import pandas as pd
import pytest

import commonwatt

CASES = Path(__file__).parent / "cases"
EXPECTED = pd.read_csv(CASES / "expected.csv")


@pytest.mark.parametrize("window", [1, 2, 7, None])
@pytest.mark.parametrize("file", EXPECTED["file"].unique())
def test_a_case_gives_its_expected_values(file, window):
    scenario = commonwatt.load(CASES / file)
    if scenario.time.years and window in (1, 2):
        window += 30  # ten years, an hour at a time, would take a quarter of a minute
    members = commonwatt.run(scenario, window=window).members.set_index("member")

    for row in EXPECTED[EXPECTED["file"] == file].itertuples():
        expected = pytest.approx(row.value, rel=1e-7, abs=1e-8, nan_ok=True)
        assert members.loc[row.member, row.column] == expected, row
