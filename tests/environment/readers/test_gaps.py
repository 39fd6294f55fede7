import pandas as pd
import pytest


def fortnight(*without):
    """Hours from Thursday 1 June 2023, each worth its day of the month."""
    times = pd.date_range("2023-06-01", periods=15 * 24, freq="h")
    rows = [f"{t},{t.day + t.hour % 2}" for t in times if t.day not in without]
    return "\n".join(["time,kWh", *rows])


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "-", "#N/A"])
def test_a_short_gap_is_interpolated_and_counted(read, hourly, cell):
    assert read.energy(hourly(4, cell, cell, 1), steps=4) == [4, 3, 2, 1]
    assert read.notes == (
        '"load (kWh)" has 1 gap of 2 h in all, filled along a straight line between '
        "the values on either side. The first is 2023-06-15 11:00 to 2023-06-15 13:00."
    )


def test_a_short_gap_at_the_end_holds_the_last_value(read, hourly):
    assert read.energy(hourly(4, 2, "")) == [4, 2, 2]


def test_a_gap_outside_the_run_is_not_mentioned(read):
    assert read.energy(fortnight(8)) == [15, 16, 15]
    assert read.notes == ""


def test_a_long_gap_is_refused_however_little_of_it_is_needed(read):
    assert read.refusal(fortnight(8), start="2023-06-07T22:00") == (
        "line 170 follows a gap of 24 h: no value covers 2023-06-08 00:00 to "
        "2023-06-09 00:00. Add the missing readings, choose a [time] without the gap, "
        'or write gaps = "similar-days", "seasonal", "interpolate" or "zero".'
    )


@pytest.mark.parametrize(
    ("gaps", "without", "kwh"),
    [
        ("zero", [8], [0, 0]),
        ("similar-days", [8], [1, 2]),
        ("similar-days", [1, 8], [15, 16]),
        # From 8 at 23:00 on the 7th to 9 at 00:00 on the 9th, in 25 steps.
        ("interpolate", [8], [8 + 11 / 25, 8 + 12 / 25]),
    ],
)
def test_a_long_gap_is_filled_as_the_key_says(read, gaps, without, kwh):
    keys = {"start": "2023-06-08T10:00", "steps": 2, "gaps": gaps}
    assert read.energy(fortnight(*without), **keys) == kwh
    assert "1 gap of 2 h" in read.notes


def test_prices_have_their_gaps_filled_too(read, hourly):
    assert read.price(hourly(-10, "", 30, header="EUR/MWh")) == [-0.01, 0.01, 0.03]
