"""An asset in the terminal, the report, the statements, the workbook and the page."""

import re

import openpyxl
import pytest

import commonwatt
from commonwatt.cli import main
from commonwatt.runs.views.browser.screen import Screen
from commonwatt.runs.views.browser.session import Start

# In two hours the generator makes 60 kWh, for 6.00 and 42 kg, in place of 30 kg.
STREET = """
[grid]
co2_g_per_kwh = 500

[[household]]
name = "farm"
load.kwh = 30
generator = { kw = 30, fuel_per_kwh = 0.1, co2_g_per_kwh = 700 }

[[household]]
name = "flat"
load.kwh = 0

[[plant]]
name = "hill"
wind = { kw = 20, kwh = 0 }
owners = { flat = 1 }
"""


def words(text):
    return " ".join(re.sub(r"<[^>]+>", " ", text).split())


def test_a_run_shows_what_an_asset_made_cost_and_emitted(
    scenario_file, tmp_path, capsys
):
    out, row = tmp_path / "out", r"generator 30 kW 60\S* 6\S* 42"

    assert main(["run", str(scenario_file(STREET)), "--out", str(out), "--xlsx"]) == 0

    report, farm, flat = (
        words((out / f"{name}.html").read_text("utf-8"))
        for name in ("report", "statements/farm", "statements/flat")
    )
    for text in (words(capsys.readouterr().out), report, farm):
        assert re.search(row, text)
    assert re.search("CO₂ avoided \N{MINUS SIGN}12", report)
    assert "generator" not in flat
    assert "wind, all of hill" in flat
    sheet = openpyxl.load_workbook(next(out.glob("*.xlsx")))["Assets"]
    assert [*sheet.values][1] == pytest.approx(("farm", "generator", 30, 60, 0, 6, 42))


def test_the_page_shows_what_an_asset_has_made_so_far(scenario_file):
    screen = Screen(Start.of(commonwatt.load(scenario_file(STREET))))
    screen.act("dismiss")

    screen.act("pick", "farm")

    tiles = {tile[0]: words(" ".join(tile[1:])) for tile in screen.panels["tiles"]}
    assert re.fullmatch(r"30\S* kWh made so far, for 3\S* EUR", tiles["Generator"])
    assert "30 kW, 30" in words(dict(screen.panels["member"]["owns"])["Generator"])
