import pytest

from commonwatt.config.text import decode, find_separator


@pytest.mark.parametrize("title", ["price (c€/kWh)", "Zählerstand", "Ação; “casa”"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be"]
)
def test_a_short_file_gives_the_text_that_was_saved(title, encoding):
    text = f"time,{title}\n2023-06-15 10:00,50\n2023-06-15 11:00,-50\n"

    assert decode(text.replace("\n", "\r\n").encode(encoding)) == text


@pytest.mark.parametrize(
    ("row", "separator"),
    [
        ("2023-06-15 10:00;0,5;1,5", ";"),
        ("Thu, Jun 15 2023 10:00;5", ";"),
        ("2023-06-15 10:00;1'234;2'345", ";"),
        ('"Flat 1; left",2023-06-15 10:00,0.5', ","),
        ("2023-06-15 10:00,0.5,rate 2|peak", ","),
        ("2023-06-15 10:00\t\t", "\t"),
        ("0.5", None),
    ],
)
def test_the_separator_is_that_of_the_rows_and_not_of_the_title(row, separator):
    assert find_separator(["Meter 7 | June, 2023; final", *[row] * 3]) == separator
