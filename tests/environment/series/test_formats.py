import pandas as pd
import pytest

from commonwatt.environment.series import limits

PLAIN = (
    "time,énergie (kWh)\n2023-06-15 10:00,0.5\n2023-06-15 11:00,2\n2023-06-15 12:00,1\n"
)
HEADER, ROWS = PLAIN.split("\n", 1)
SAVED = {
    "semicolons": PLAIN.replace(",", ";").replace(".", ","),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "padding": PLAIN.replace(",", "  ,  "),
    "quotes": '"' + PLAIN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "empty rows": PLAIN.replace("\n", "\n\n,\n"),
    "trailing separators": PLAIN.replace("\n", ",,\n"),
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "title": "Report; June\nMeter,1234\n01.06.2023,\nFrom,2023-06-01\n\n" + PLAIN,
    "row of units": "time,énergie\n,kWh\n" + ROWS,
    "total": PLAIN + "Total,3.5\n",
    "capitals": PLAIN.upper(),
    **{
        encoding: PLAIN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
}


@pytest.mark.parametrize("way", SAVED)
def test_the_way_a_table_was_saved_changes_nothing(read, way):
    assert read.energy(SAVED[way], column="énergie (kWh)") == [0.5, 2, 1]
    assert read.notes == ""


def test_a_table_without_a_header_keeps_its_first_row(read):
    assert read.energy(ROWS, unit="kWh") == [0.5, 2, 1]


def test_a_footer_is_skipped_with_a_note(read):
    assert read.energy(PLAIN + "Printed by Ana\n") == [0.5, 2, 1]
    assert read.notes == 'line 5, "Printed by Ana", has no time: skipped.'


def test_lines_are_counted_as_an_editor_counts_them(read):
    text = 'Title\n\ntime,kWh,remark\n2023-06-15 10:00,1,"a\nb"\n\n2023-06-15 11:00,x,'
    assert read.refusal(text, steps=2).startswith('line 7 has "x"')


def test_commas_that_both_separate_and_mark_decimals_are_refused(read, hourly):
    message = read.refusal(hourly(1, "0,5", 1))
    assert message.startswith('line 3 has 3 fields, with "5" beyond the last column')
    assert "semicolons" in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "does not exist"),
        (" \n", "is empty"),
        (HEADER, "no rows with numbers"),
        (bytes(range(256)), "neither text nor Parquet"),
        (b"PK\x03\x04rest", "xlsx"),
        (b"PAR1rest", "damaged"),
        ("<html>404</html>", "HTML"),
    ],
)
def test_what_is_not_a_table_is_called_what_it_is(read, content, words):
    assert words in read.refusal(content)


def test_a_folder_is_refused(read):
    read.path.mkdir()
    assert read.refusal(None) == "is a folder. Name one file in it."


@pytest.mark.parametrize("of", ["bytes", "rows", "cells"])
@pytest.mark.parametrize("parquet", [False, True])
def test_a_file_beyond_a_limit_is_refused(read, monkeypatch, of, parquet):
    monkeypatch.setitem(limits.MOST, of, 2)
    content = pd.DataFrame({"kWh": [1, 2, 3]}).to_parquet() if parquet else PLAIN
    assert f"{of}, and the limit is 2." in read.refusal(content)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2023-06-15 10:00", periods=3, freq="h"),
        pd.date_range("2023-06-15 09:00", periods=3, freq="h", tz="Europe/Lisbon"),
    ],
)
def test_parquet_times_may_be_the_index_or_a_column(read, times):
    frame = pd.DataFrame({"Wh": [1.234, 2000, 500], "state": "read"}, index=times)
    frame["state"] = frame["state"].astype("category")
    for stored in frame, frame.reset_index():
        assert read.energy(stored.to_parquet(), decimal=",") == [0.001234, 2, 0.5]


def test_a_missing_parquet_value_is_named_by_its_row(read):
    content = pd.DataFrame({"kWh": [1, None, 3]}).to_parquet()
    assert read.refusal(content).startswith('row 2 has "" under "kWh", an empty cell')
