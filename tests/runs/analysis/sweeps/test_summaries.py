"""What the terminal and the report say of a finished sweep."""

import json
import re

import pytest

import commonwatt
from commonwatt.cli import main
from commonwatt.runs.analysis.sweeps.report import report_html


@pytest.fixture
def printed(homes, tmp_path, capsys):
    def run(flags):
        how = ["--out", str(tmp_path / "out"), "--workers", "0", "--no-report"]
        assert main(["sweep", str(homes), *how, *flags.split()]) == 0
        return capsys.readouterr().out

    return run


def test_empty_values_are_counted_and_shares_are_in_percent(printed, homes, tmp_path):
    # Of 2 kWh that a makes in an hour, it uses 1. Of none, no share is used.
    said = printed(
        "--set sharing.rule=none --grid household.a.pv.kwh=2,0 "
        "--metric self_consumption --no-members"
    )

    stored = commonwatt.load_sweep(tmp_path / "out")
    for text in said, report_html(stored, commonwatt.load(homes)):
        assert text.count("50.0%") >= 5
        assert "self_consumption is empty in 1 of 2 successful runs" in text
        assert "leave out: run 1." in text


def test_a_note_names_the_runs_that_gave_it(swept):
    feeder = {"feeder.transformer.kva": 100}

    found = swept(feeder, grid={"feeder.max_loading": [1, 0.001, 0.001]})

    (note,) = [note for note in found.summary["warnings"] if "feeder has" in note]
    assert note.startswith("Run 1 (feeder.max_loading = 0.001) and 1 more: The feeder")


def test_json_is_the_stored_object_even_if_a_plugin_prints(printed, homes, tmp_path):
    plugin = homes.with_name("halves.py").as_posix()

    said = printed(f"--plugin {plugin} --grid sharing.rule=halves --json")

    assert json.loads(said) == json.loads((tmp_path / "out/sweep.json").read_bytes())


def test_sobol_indices_are_printed(printed):
    # With b's need met by a, nothing is bought, so its price explains nothing.
    said = printed(
        "--sobol 2 --sample tariff.buy=0.2..1 --sample tariff.sell=0..0.1 "
        "--metric bill --metric load_kwh"
    )

    assert re.search(r"tariff.sell .*\n *tariff.buy +0.00 . 0.00 +0.00 . 0.00", said)
    assert "load_kwh: no variance to explain; 2 of 2 draws" in said
