"""What the page says of a scheme's bills and terms."""

import re
from html import unescape

import pytest

import commonwatt

HOME = '[[household]]\nname = "a"\nload.kwh = 50\n'
SHARES = """
[[household]]
name = "b"
load.kwh = 1
battery = { kwh = 2, dispatch = "optimal" }

[[plant]]
name = "roof"
pv.kwh = 6

[sharing]
rule = "coefficients"
coefficients = { a = 0.25, b = 0.75 }
unused = "member"
"""


@pytest.fixture
def words(scenario, tmp_path):
    """Runs a scenario, and gives the words of its report and its statements."""

    def read(text, changes=None):
        commonwatt.run(scenario(text, changes)).save(tmp_path / "out")
        html = "".join(f.read_text("utf-8") for f in tmp_path.rglob("*.html"))
        return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())

    return read


def test_a_tax_is_shown_as_a_share_of_money(words):
    tax = {"tariff.charges.tax": {"share": 0.05, "of": ["energy"]}}

    assert "Tax 1.00 5% of 20.00" in words(HOME, tax)


def test_a_few_days_of_a_yearly_charge_show_its_yearly_price(words):
    # The twelve months from June 2023 have 366 days.
    rent = {"tariff.charges.rent.per_year": 366, "time.steps": 4 * 24}

    assert "Rent 4.00 366.00 a year" in words(HOME, rent)


def test_the_coefficients_and_the_dispatch_are_stated(words):
    text = words(HOME + SHARES)

    assert "Shares a 25% and b 75%" in text
    assert "What batteries do Follow the cheapest plan" in text
    assert "Share received but not used" in text


@pytest.mark.parametrize(("step", "is_netted"), [("15min", True), ("1h", False)])
def test_netting_is_stated_only_if_it_spans_several_steps(words, step, is_netted):
    text = words(HOME, {"sharing.settlement": "30min", "time.step": step})

    assert ("Netted over 30 minutes" in text) == is_netted


@pytest.mark.parametrize("is_inside", [True, False])
def test_a_warning_about_a_file_names_neither_it_nor_its_folder(
    words, tmp_path, tmp_path_factory, is_inside
):
    file = (tmp_path if is_inside else tmp_path_factory.mktemp("other")) / "meter.csv"
    file.write_text(
        "time,kWh\n2023-06-01 09:00,1\n2023-06-01 10:00,1\n"
        "2023-06-01 11:00,\n2023-06-01 12:00,1\n"
    )

    text = words(f'[[household]]\nname = "a"\nload.file = "{file.as_posix()}"')

    assert "This run An input file: " in text
    assert "meter.csv" not in text
    assert file.parent.name not in text
