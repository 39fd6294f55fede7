"""The power flow in the report, the workbook, the browser and the manual."""

import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import commonwatt
from commonwatt.cli import main
from commonwatt.runs.results.charted import charted
from commonwatt.runs.views.browser import loading
from commonwatt.runs.views.browser.download import scenario_text
from commonwatt.runs.views.browser.screen import Screen
from commonwatt.runs.views.browser.session import Start
from commonwatt.runs.views.figures.palette import COLOURS

MANUAL = (Path(__file__).parents[3] / "docs/feeder.md").read_text("utf-8")
# Through one ohm, 25.6 kW arrive at 320 V with 46 A, and 41 kW cannot arrive at all.
STREET = """
[[household]]
name = "<b>"
load = { kwh = 25.6 }

[feeder]
line = [{ ends = ["grid", "<b>"], length_m = 1000 }]
cable = { r_ohm_per_km = 1, x_ohm_per_km = 0, rating_a = 40 }
"""
VARIANTS = """
[variants.weak]

[variants.failing]
household."<b>".load.kwh = [25.6, 41]

[variants.unwired]
feeder = {}
"""


def test_variants_are_compared_in_tables_report_and_workbook(scenario, tmp_path):
    out = tmp_path / "out"

    commonwatt.compare(scenario(STREET + VARIANTS)).save(out, workbook=True)

    table = pd.read_csv(out / "comparison.csv")
    assert table["losses_kwh"].fillna(-1).tolist() == pytest.approx([12.8, -1, -1])
    assert table["not_converged_h"].fillna(-1).tolist() == [0, 1, -1]
    assert not (out / "unwired/feeder_nodes.csv").exists()
    lines = pd.read_excel(out / "results.xlsx", "Feeder lines", engine="openpyxl")
    assert lines["overload_h"].tolist() == [2, 1]
    page = (out / "report.html").read_text("utf-8")
    for words in ("80.0\N{EN DASH}100.0%", "115%", "grid to &lt;b&gt;", "not converge"):
        assert words in page
    assert "is overloaded in variants weak and failing" in page
    assert "Yes: it stays" not in page
    for when in ("1 day: 1 Jun", "10:00 to 11:00"):
        assert f"<td>{when}</td>" in page


def test_a_scenarios_own_chart_takes_the_feeders_totals(scenario):
    chart = {"title": "Hours", "value": "line_overload_h", "x": "variant", "unit": "h"}
    street = scenario(STREET + VARIANTS, {"chart": [chart]})

    drawn = charted(street.chart[0], commonwatt.compare(street))

    assert drawn.tolist() == [2, 1]


def test_a_sweep_has_the_feeders_totals(scenario_file, tmp_path):
    grid = ["--grid", "feeder.cable.rating_a=40,50", "--metric", "line_overload_h"]
    out = ["--out", str(tmp_path / "out"), "--no-report", "--workers", "1"]

    assert main(["sweep", str(scenario_file(STREET)), *grid, *out]) == 0

    runs = pd.read_parquet(tmp_path / "out/runs.parquet")
    assert runs["line_overload_h"].tolist() == [2, 0]


def test_figures_draw_the_results_and_leave_out_a_failed_flow(scenario):
    results = commonwatt.run(scenario(STREET, {"household.<b>.load.kwh": [25.6, 41]}))

    loading = commonwatt.figures.feeder_loading(results).axes[0].lines[0]
    lowest = commonwatt.figures.feeder_voltages(results).axes[0].lines[1]

    assert list(loading.get_ydata()) == pytest.approx(
        [200 / 3**0.5, float("nan")], nan_ok=True
    )
    assert lowest.get_xydata().ravel() == pytest.approx([0, 0, 1000, -20], abs=1e-6)


def test_the_browser_marks_what_is_over_and_says_when_a_flow_fails(scenario):
    page = Screen(Start.of(scenario(STREET, {"household.<b>.load.kwh": [25.6, 41]})))

    def panels_at(interval):
        page.act("seek", interval)
        while page.session.travelling:
            page.act("tick", page.status["turn"], 1)
        return page.panels

    over, failed = panels_at(0), panels_at(1)

    assert "grid to &lt;b&gt;: 115% of its rating" in over["feeder"]
    assert "voltage 80.0%" in over["feeder"]
    assert over["feeder"].count(f'stroke="{COLOURS["unserved"]}"') == 2
    assert failed["tiles"][-1][:2] == ["Power flow", "Failed"]
    assert "voltage" not in failed["feeder"]


def test_days_with_a_failed_flow_keep_their_peak_and_are_marked(scenario):
    days = [25.6, 41, *[0] * 22] * 21  # enough to be drawn by day
    changes = {"time.steps": len(days), "household.<b>.load.kwh": days}

    results = commonwatt.run(scenario(STREET, changes))

    axes = commonwatt.figures.feeder_loading(results).axes[0]
    loading, _, marks = axes.lines[:3]
    assert list(loading.get_ydata()[:21]) == pytest.approx([200 / 3**0.5] * 21)
    assert len(marks.get_xdata()) == 21
    first_day, last_day = axes.get_xlim()
    assert 21 < last_day - first_day < 23


@pytest.mark.parametrize(
    ("feeder", "said"),
    [
        ({}, {"Busiest line": "1 h overloaded", "Voltage": "1 h too low"}),
        ({"min_voltage_pu": 0.7}, {"Busiest line": "1 h overloaded"}),
        (
            {"min_voltage_pu": 0.6, "cable.rating_a": 99, "transformer.kva": 25},
            {"Transformer": "1 h overloaded"},
        ),
    ],
)
def test_each_of_the_browsers_tiles_counts_its_own_hours(feeder, said, scenario):
    changes = {f"feeder.{key}": value for key, value in feeder.items()}
    model = commonwatt.Community(scenario(STREET, changes))

    model.step()

    assert {
        label: detail.split("; ")[-1].replace("\N{NO-BREAK SPACE}", " ")
        for label, _, detail, *_ in loading.tiles(model)
        if "so far" in detail
    } == {
        label: f"{words} so far"
        for label, words in ({"Voltage": "within limits"} | said).items()
    }


def test_a_downloaded_scenario_still_finds_its_net(scenario, tmp_path):
    (tmp_path / "net.json").touch()

    text = scenario_text(scenario(STREET, {"feeder.pandapower": "net.json"}))

    assert tomllib.loads(text)["feeder"] == {"pandapower": "net.json"}


# The third example imports a net, and runs with the tests of pandapower.
@pytest.mark.parametrize("example", re.findall(r"(?s)```toml\n(.*?)```", MANUAL)[:2])
def test_the_manuals_feeders_carry_the_street(example):
    street = commonwatt.load(
        "street", changes=tomllib.loads(example) | {"time.steps": 24}
    )

    totals = commonwatt.run(street).feeder.totals

    assert totals["losses_kwh"] > 0
    assert totals["over_limits_h"] == 0
