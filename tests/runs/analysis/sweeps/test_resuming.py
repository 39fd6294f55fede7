import gc
import subprocess
import sys
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import commonwatt
from commonwatt.config.plugins import load_plugin_file
from commonwatt.environment.readers import file as series_file

PRICES = {"tariff.sell": [0.01, 0.02, 0.03, 0.04]}
HALVES = {"sharing.rule": "halves"}


def interrupt(done):
    if done >= 0.5:
        raise KeyboardInterrupt


def test_after_ctrl_c_only_the_rest_is_run(swept, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        swept(grid=PRICES, progress=interrupt)
    assert not (tmp_path / "out").exists()
    steps = []

    resumed = swept(grid=PRICES, progress=steps.append)

    assert steps == [0.75, 1]
    assert resumed.runs["bill"].tolist() == pytest.approx([-0.02, -0.04, -0.06, -0.08])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "own"]


def test_after_a_kill_only_the_rest_is_run(swept, homes, tmp_path):
    plugin = homes.with_name("halves.py")
    script = f"""
import os, runpy, sys, commonwatt
from commonwatt.runs.analysis.sweeps.sweeping import sweep
runpy.run_path({str(plugin)!r})
sweep(commonwatt.load({str(homes)!r}, changes={HALVES}), "out", grid={PRICES},
      workers=0, progress=lambda done: done == 0.5 and os.kill(os.getpid(), 9))
"""
    killed = subprocess.run([sys.executable, "-c", script], cwd=tmp_path)
    load_plugin_file(plugin)
    steps = []

    resumed = swept(HALVES, grid=PRICES, progress=steps.append)

    assert killed.returncode in (-9, 9)
    assert steps == [0.75, 1]
    assert_frame_equal(resumed.members, swept(HALVES, "whole", grid=PRICES).members)


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("street.toml", "kwh = 3", "kwh = 4", "in the scenario"),
        ("meters/b.csv", "11:00,1", "11:00,2", 'in the file "meters/b.csv"'),
        ("halves.py", "x / 2", "x * 0.5", 'in the rule "halves"'),
    ],
)
def test_a_change_is_noticed_and_nothing_is_lost(swept, homes, name, old, new, said):
    def go(text, progress):
        path.write_text(text)
        load_plugin_file(homes.with_name("halves.py"))
        return swept(HALVES, grid=PRICES, progress=progress)

    path, steps = homes.parent / name, []
    original = path.read_text()
    with pytest.raises(KeyboardInterrupt):
        go(original, interrupt)

    with pytest.raises(commonwatt.InputError, match=said):
        go(original.replace(old, new), steps.append)

    go(original if name.endswith("csv") else f"# A remark\n{original}", steps.append)
    assert steps == [0.75, 1]


def test_a_finished_sweep_is_kept_until_restart(swept):
    steps = []
    first = swept(grid=PRICES).runs

    again = swept(grid=PRICES, metrics=["bill"], progress=steps.append)

    assert (steps, again.summary["metrics"]) == ([], ["bill"])
    assert_frame_equal(again.runs, first)
    with pytest.raises(commonwatt.InputError, match="in its definition"):
        swept(seeds=2)
    assert len(swept(seeds=2, restart=True).runs) == 2


def test_a_misspelt_metric_is_refused_after_one_run_which_is_kept(swept):
    steps = []
    with pytest.raises(commonwatt.InputError, match='Did you mean "saving"'):
        swept(grid=PRICES, metrics=["savng"])

    swept(grid=PRICES, progress=steps.append)

    assert steps == [0.5, 0.75, 1]


def test_a_metric_need_not_be_among_the_totals_of_every_run(swept):
    feeders = [{}, {"transformer": {"kva": 10}}]

    found = swept(grid={"feeder": feeders}, metrics=["peak_export_kw"], report=True)

    # a spares 2 kW and b takes 1 kW; the transformer's iron takes 24 W.
    assert found.runs["peak_export_kw"].tolist() == pytest.approx(
        [float("nan"), 0.976], abs=0.002, nan_ok=True
    )


def test_two_sweeps_cannot_share_a_folder(swept):
    def intrude(done):
        with pytest.raises(commonwatt.InputError, match="in use by another sweep"):
            swept(seeds=1, restart=True)

    assert swept(seeds=1, progress=intrude).summary["done"] == 1


@pytest.mark.parametrize("name", ["out.unfinished", "out/notes.txt"])
def test_a_users_file_is_never_overwritten(swept, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")

    with pytest.raises(commonwatt.InputError, match="Commonwatt"):
        swept(seeds=1, restart=True)

    assert (tmp_path / name).read_text() == "mine"


def test_a_file_in_the_folders_place_is_refused_in_one_sentence(swept, homes):
    with pytest.raises(commonwatt.InputError) as refusal:
        swept(out=homes, seeds=1)

    assert refusal.value.problem == f"cannot be a folder: {homes.resolve()} is a file"


def test_a_file_is_parsed_once_and_edits_meanwhile_change_nothing(
    swept, homes, monkeypatch
):
    parsed, read = [], series_file.read_sheets
    monkeypatch.setattr(
        series_file, "read_sheets", lambda path: parsed.append(path) or read(path)
    )
    meter = homes.parent / "meters/b.csv"

    found = swept(grid=PRICES, progress=lambda done: meter.write_text("spoilt"))

    assert [Path(path).name for path in parsed] == ["b.csv"]
    assert found.runs["load_kwh"].tolist() == [4] * 4


def test_nothing_of_a_run_is_held_after_it(swept, homes):
    def count(done):
        if done in (0.5, 1):
            gc.collect()
            held.append(sum(type(o) is commonwatt.Scenario for o in gc.get_objects()))

    load_plugin_file(homes.with_name("halves.py"))
    held = []

    swept(HALVES, grid=PRICES | {"sharing.options.fate": [1, 0]}, progress=count)

    assert held[0] == held[1]
