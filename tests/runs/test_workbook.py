import zipfile

import openpyxl
import pytest

import commonwatt
from commonwatt.runs.results import workbook
from commonwatt.runs.results.workbook import write_workbook

HOME = """
[[household]]
name = "a"
load = { kwh = 1 }
pv = { kwh = 0.25 }
"""
VARIANTS = "[variants.cheap]\ntariff.buy = 0.1\n[variants.dear]\ntariff.buy = 0.4\n"


@pytest.fixture
def results(scenario):
    return commonwatt.run(scenario(HOME))


@pytest.fixture
def written(tmp_path):
    def write(results):
        write_workbook(results, tmp_path / "out.xlsx")
        return openpyxl.load_workbook(tmp_path / "out.xlsx")

    return write


def column(sheet, name):
    return next(cells[1:] for cells in sheet.columns if cells[0].value == name)


def values(sheet, name):
    return [cell.value for cell in column(sheet, name)]


def test_numbers_are_numbers_with_a_format_under_a_frozen_header(results, written):
    book = written(results)

    members = book["Members"]
    (bill,), (share,) = column(members, "bill"), column(members, "self_sufficiency")
    assert (bill.value, bill.number_format) == (pytest.approx(0.3), "#,##0.00")
    assert (share.value, share.number_format) == (0.25, "0.0%")
    assert values(members, "npv") == [None]
    assert members.freeze_panes == "B2"
    assert values(book["Bills"], "line") == ["energy", "total"]
    assert values(book["Years"], "year") == [1]
    assert dict(book["Summary"].values)["community.saving"] == pytest.approx(0.1)
    assert dict(book["Assumptions"].values)["household.a.pv.kwh"] == 0.25


def test_variants_are_compared_first_and_named_on_every_row(scenario, written):
    book = written(dict(commonwatt.compare(scenario(HOME + VARIANTS))))

    assert book.sheetnames[0] == "Comparison"
    assert values(book["Comparison"], "bill") == pytest.approx([0.15, 0.6])
    assert values(book["Members"], "variant") == ["cheap", "dear"]
    assert {sheet["A1"].value for sheet in book} == {"variant"}


@pytest.mark.parametrize("name", ["=1+1", "#N/A", "<script>", "$x^$", "007", "山田家"])
def test_a_name_stays_text(scenario, written, name):
    book = written(commonwatt.run(scenario(HOME.replace('"a"', f'"{name}"'))))

    for sheet in ("Members", "Years", "Bills"):
        cell = column(book[sheet], "member")[0]
        assert (cell.value, cell.data_type) == (name, "s")


def test_a_character_that_a_workbook_cannot_hold_becomes_a_space(scenario, written):
    book = written(commonwatt.run(scenario(HOME, {"description": "a\x07b"})))

    assert dict(book["Assumptions"].values)["description"] == "a b"


def test_a_workbook_carries_no_time_and_so_repeats_to_the_byte(results, tmp_path):
    first, second = tmp_path / "1.xlsx", tmp_path / "2.xlsx"
    write_workbook(results, first)
    write_workbook(results, second)

    assert first.read_bytes() == second.read_bytes()
    with zipfile.ZipFile(first) as parts:
        assert {part.date_time[0] for part in parts.infolist()} == {1980}
    assert openpyxl.load_workbook(first).properties.modified.year == 1980


def test_a_sheet_that_is_too_large_is_left_out_with_a_warning(
    results, written, monkeypatch
):
    monkeypatch.setattr(workbook, "MOST_CELLS", 20)  # the bills have 2 x 9

    book = written(results)

    assert book.sheetnames == ["Summary", "Bills"]
    assert "sheet Members is left out" in dict(book["Summary"].values)["warning 1"]
