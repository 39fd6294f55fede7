import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.cli import main
from commonwatt.runs.analysis.sweeps.design import Design
from commonwatt.runs.analysis.sweeps.sensitivity import sobol_indices
from commonwatt.runs.analysis.sweeps.stored import load_sweep
from commonwatt.runs.analysis.sweeps.values import parse_keys


def test_a_grid_gives_the_totals_and_members_of_every_combination(swept):
    found = swept(grid={"sharing.rule": ["none", "donation"], "tariff.buy": [0.2, 1]})

    # Alone, a sells 4 kWh at 0.05 and b buys 2; sharing leaves 2 kWh to sell.
    assert found.runs["bill"].tolist() == pytest.approx([0.2, 1.8, -0.1, -0.1])
    assert found.runs["tariff.buy"].tolist() == [0.2, 1, 0.2, 1]
    b = found.members.query("member == 'b'")
    assert b["sharing.rule"].tolist() == ["none", "none", "donation", "donation"]
    assert b["bill"].tolist() == pytest.approx([0.4, 2, 0, 0])


def test_every_point_of_the_grid_gets_the_same_draws(swept):
    runs = swept(
        grid={"sharing.rule": ["none", "donation"]},
        sample={"tariff.sell": (0.01, 0.03)},
        random=3,
        members=False,
    ).runs

    sell = runs["tariff.sell"].to_numpy().reshape(2, 3)
    assert (sell[0] == sell[1]).all()
    assert len({*sell[0]}) == 3
    assert runs["tariff.sell"].between(0.01, 0.03).all()
    assert runs["bill"].tolist() == pytest.approx([*(0.4 - 4 * sell[0]), *-2 * sell[0]])


def test_a_seed_gives_what_a_single_run_with_it_gives(swept, homes):
    drawn = {"seed": 5, "household.a.load.kwh": {"uniform": [0, 3]}}

    runs = swept(drawn, seeds=2).runs

    alone = commonwatt.run(commonwatt.load(homes, changes=drawn | {"seed": 6}))
    assert runs["seed"].tolist() == [5, 6]
    assert runs["load_kwh"][0] != runs["load_kwh"][1] == alone.community["load_kwh"]


def test_all_weather_years_are_run(swept, homes):
    rows = [
        f"{time:%Y%m%d:%H}30,{(time.year - 2020) * 200 * (8 < time.hour < 15)},10,2,0"
        for time in pd.date_range("2021", "2023", freq="h", inclusive="left")
    ]
    head = ["Latitude (decimal degrees): 38.7", "Longitude (decimal degrees): -9"]
    head += ["Elevation (m): 10", "Radiation database: MADE-UP"]
    head += ["Slope: 35 deg.", "Azimuth: 0 deg.", "time,G(i),T2m,WS10m,Int"]
    homes.with_name("sun.csv").write_text("\n".join([*head, *rows, "", "Made up"]))
    modelled = {"site.weather": "sun.csv", "household.a.pv": {"kwp": 1}}
    modelled |= {"household.a.pv.kwh": {}}

    runs = swept(modelled, weather_years="all").runs

    assert runs["site.weather_years"].tolist() == [2021, 2022]
    # Twice the light gives a little more than twice, as dim light is used less well.
    assert 2 < runs["generation_kwh"][1] / runs["generation_kwh"][0] < 2.2


def test_variants_and_files_can_be_varied(swept, homes, tmp_path):
    far = tmp_path / "far.csv"
    far.write_text("time,load\n2023-06-01 10:00,2\n2023-06-01 11:00,3\n")
    with homes.open("a") as file:
        file.write("[variants.x]\n[variants.y]\nhousehold.a.load.kwh = 2\n")
    files = ["meters", "../far.csv", far, "nowhere.csv"]

    runs = swept(grid={"variant": ["x", "y"], "household.b.load.file": files}).runs

    assert runs["load_kwh"].fillna(0).tolist() == [4, 7, 7, 0, 6, 9, 9, 0]
    assert "but there is no file at nowhere.csv." in runs["error"][3]


def test_indices_are_those_of_the_ishigami_function():
    design = Design(
        {"seed": [0, 1], "a": [7, 0]}, dict.fromkeys("xyz", (-np.pi, np.pi)), sobol=1024
    )
    runs = pd.DataFrame(map(design.changes, range(design.runs)))
    f = runs.eval("sin(x) + a * sin(y) ** 2 + 0.1 * z**4 * sin(x)")
    # The seeds' noise cancels in their mean, and one run is missing.
    runs["f"] = (f + (runs["seed"] - 0.5) * runs["z"] * 9).mask(runs.index == 3)

    table = sobol_indices(runs.assign(flat=0.3), design, ["f", "flat"])

    # The analytic values for a = 7 and b = 0.1.
    usual = table.query("a == 7 and metric == 'f'")
    assert usual["first_order"].tolist() == pytest.approx([0.314, 0.442, 0], abs=0.03)
    assert usual["total"].tolist() == pytest.approx([0.558, 0.442, 0.244], abs=0.03)
    assert usual["draws"].tolist() == [1023] * 3
    assert table.query("a == 0 and metric == 'f' and key == 'y'")["total"].item() == 0
    assert table.query("metric == 'flat'")["total"].isna().all()


def test_the_report_stands_alone_and_keeps_text_as_text(homes, tmp_path, capsys):
    command = f"sweep {homes.as_posix()} --out {tmp_path.as_posix()}/out --workers 0"
    command += " --sobol 2 --sample tariff.sell=0..0.1 --sample tariff.vat=0..0.2"
    command += " --metric bill --grid description=<b>$x^$,plain"

    assert main(command.split()) == 0

    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "16 of 16 runs done" in capsys.readouterr().out
    assert page.count("<svg") == 4  # two of indices, the response, and the members
    assert "tariff.sell has the largest total index" in page
    assert "&lt;b&gt;$x^$" in page
    assert "<b>" not in page
    assert "://" not in page


@pytest.mark.parametrize(
    ("flag", "text", "values"),
    [
        ("--grid", "0.1..0.3:0.1", [0.1, 0.2, 0.3]),
        ("--grid", "-1..2", [-1, 0, 1, 2]),
        ("--grid", "none, 5, true", ["none", 5, True]),
        ("--grid", "../a.csv,b.csv", ["../a.csv", "b.csv"]),
        ("--grid", "{},{kwh=5,kw=2}", [{}, {"kwh": 5, "kw": 2}]),
        ("--sample", "1..4", (1, 4)),
        ("--sample", "1..6:2", [1, 3, 5]),
    ],
)
def test_values_are_read_as_the_manual_says(flag, text, values):
    assert parse_keys([f"key={text}"], flag) == {"key": values}


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("", "varies nothing"),
        ("--grid tariff.by=1,2", 'Did you mean "buy"?'),
        ("--grid tariff.buy", "not KEY=VALUES"),
        ("--grid tariff.buy=", "has no list of values"),
        ("--grid tariff.buy=0.1..0.2", "is a range with no step"),
        ("--grid tariff.buy=0..1:1e-12", "the limit is 100,000"),
        ("--grid tariff.buy=1..400 --seeds 400", "160,000 runs"),
        ("--grid seed=1,2 --seeds 2", "seed is varied twice"),
        ("--grid seed=1,2 --set seed=3", "both set and varied"),
        ("--sample tariff.buy=0..1", "needs a number of draws"),
        ("--sample tariff.buy=1..0 --random 2", "not a range"),
        ("--sample tariff.buy=0..1 --sobol 100", "try 128"),
        ("--sample time.steps=1..2 --random 2", "give the range a step"),
        ("--grid sizing.budget=1,2", "Run commonwatt size for each value"),
        ("--sample uncertainty.buy_spread=0..0.1 --random 2", "commonwatt uncertainty"),
        ("--grid output.flows=true,false", "changes no figure of a run"),
        ("--seeds 2 --random 2", "has nothing to draw"),
        ("--weather-years all", "files of real years"),
        ("--seeds 2 --workers -1", "--workers must be at least 0"),
        ("--seeds 2 --workers 0 --scheduler x", "does not go with --scheduler"),
    ],
)
def test_a_bad_definition_is_refused_before_any_run(
    flags, said, homes, tmp_path, capsys
):
    out = str(tmp_path / "out")

    assert main(["sweep", str(homes), "--out", out, *flags.split()]) == 2

    assert said in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["own"]


def test_a_stored_sweep_of_format_1_opens_and_a_newer_one_is_refused(tmp_path):
    folder = shutil.copytree(
        Path(__file__).parents[3] / "stored/sweep-1", tmp_path / "old"
    )

    stored = load_sweep(folder)

    assert stored.runs["bill"].tolist() == pytest.approx([0.2, -0.1])
    assert stored.members["member"].tolist() == ["a", "b", "a", "b"]
    assert stored.sensitivity is None
    (folder / "sweep.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(commonwatt.InputError, match="Upgrade"):
        load_sweep(folder)
