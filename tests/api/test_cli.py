import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import commonwatt
from commonwatt.cli import main
from commonwatt.config import limits

EVERY_AGENT = Path(__file__).parents[1] / "cases" / "every-agent.toml"
HOME = '[[household]]\nname = "a"\nload = { kwh = 1 }\n'
MEMBER_COLUMNS = (
    "member,kind,load_kwh,generation_kwh,self_consumed_kwh,shared_in_kwh,"
    "shared_out_kwh,sold_kwh,from_storage_kwh,to_storage_kwh,grid_import_kwh,"
    "grid_export_kwh,curtailed_kwh,unserved_kwh,bill,baseline_bill,alone_bill,saving,"
    "self_sufficiency,co2_kg,investment,npv,irr,payback_years"
)


@pytest.fixture(autouse=True)
def _work_in_an_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")


def run(scenario, *options):
    return main(["run", str(scenario), "--out", "out", "--no-report", *options])


def test_run_writes_the_tables_the_summary_and_the_report(capsys):
    assert main(["run", str(EVERY_AGENT)]) == 0

    out = Path("every-agent-results")
    assert (out / "members.csv").read_text().startswith(MEMBER_COLUMNS)
    assert list(pd.read_csv(out / "years.csv")["year"]) == [1] * 4
    assert (
        str(pd.read_parquet(out / "flows.parquet")["time"][0])
        == "2023-06-01 10:00:00+01:00"
    )
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["format"], summary["seed"], summary["community"]["npv"]) == (
        1,
        0,
        None,
    )
    assert summary["community"]["saving"] == pytest.approx(1.05)
    assert "Two homes and a school" in (out / "report.html").read_text("utf-8")
    assert "school" in capsys.readouterr().out


def test_the_summarys_scenario_runs_again_to_the_same_result(scenario):
    first = commonwatt.run(
        commonwatt.load("lisbon", variant="EC2", changes={"time.steps": 48})
    )
    tables = json.loads(json.dumps(first.summary["scenario"]))

    again = commonwatt.run(scenario("", tables | {"tariff.buy": {}}))

    assert again.members.equals(first.members)


def test_variants_get_a_folder_each_unless_one_is_picked(scenario_file):
    file = scenario_file(HOME + "[variants.cheap]\n[variants.dear]\ntariff.buy = 0.5")

    assert run(file, "--set", "household.a.load.kwh=2") == 0
    assert list(pd.read_csv("out/comparison.csv")["bill"]) == [0.8, 2.0]
    assert Path("out/dear/members.csv").exists()

    assert run(file, "--variant", "dear", "--out", "one") == 0
    assert list(pd.read_csv("one/members.csv")["bill"]) == [1.0]
    assert not Path("one/dear").exists()


@pytest.mark.parametrize(
    "options",
    [
        ["--set", "seed=-1"],
        ["--set", "seed"],
        ["--variant", "x"],
        ["--window", "0"],
        ["--set", "feeder.junctions=['p']", "--set", "feeder.edges=[['a','p']]"],
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(scenario_file, capsys, options):
    assert run(scenario_file(HOME), *options) == 2

    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("earlier_run", [False, True])
def test_a_folder_with_someone_elses_file_is_left_alone(capsys, earlier_run):
    if earlier_run:
        run(EVERY_AGENT)
    Path("out").mkdir(exist_ok=True)
    Path("out/notes.txt").write_text("mine")

    assert run(EVERY_AGENT) == 2
    assert '"notes.txt", which Commonwatt did not write' in capsys.readouterr().err
    assert Path("out/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("failure", "status"), [(OSError(28, "Disk full"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_failure_while_writing_keeps_the_earlier_results(
    monkeypatch, failure, status
):
    run(EVERY_AGENT)
    before = Path("out/members.csv").read_text()

    def fail(*arguments, **options):
        raise failure

    monkeypatch.setattr(pd.DataFrame, "to_parquet", fail)

    assert run(EVERY_AGENT, "--set", "sharing.rule=none") == status
    assert Path("out/members.csv").read_text() == before
    assert [path.name for path in Path().iterdir()] == ["out"]


def test_large_flows_are_left_out_with_a_notice_unless_asked_for(monkeypatch, capsys):
    monkeypatch.setattr(limits, "MOST_FLOW_ROWS", 7)

    run(EVERY_AGENT)
    assert not Path("out/flows.parquet").exists()
    assert "output.flows = true" in capsys.readouterr().out

    run(EVERY_AGENT, "--set", "output.flows=true")
    assert len(pd.read_parquet("out/flows.parquet")) == 8


def test_names_stay_text_in_tables_and_in_the_terminal(scenario_file, capsys):
    run(scenario_file(HOME.replace('"a"', '"=1+1"') + HOME.replace('"a"', '"[/bold]"')))

    assert list(pd.read_csv("out/members.csv")["member"]) == ["'=1+1", "[/bold]"]
    assert "[/bold]" in capsys.readouterr().out


def test_a_study_is_listed_and_copied_out_but_never_over_a_file(capsys):
    assert main(["studies"]) == 0
    assert "lisbon" in capsys.readouterr().out

    assert main(["studies", "street"]) == 0
    assert run("street.toml", "--set", "time.steps=24") == 0

    Path("street.toml").write_text("mine")
    assert main(["studies", "street"]) == 2
    assert Path("street.toml").read_text() == "mine"


def test_a_mistake_is_found_before_any_heavy_library_is_imported():
    program = (
        "import sys; from commonwatt.cli import main;"
        "status = main(['run', 'lisbon', '--set', 'seed=-1']);"
        "print(status, {'numpy', 'pandas', 'mesa', 'matplotlib'} & sys.modules.keys())"
    )

    printed = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True
    )

    assert printed.stdout.strip() == "2 set()"


def test_every_public_name_can_be_imported():
    assert all(getattr(commonwatt, name) for name in commonwatt.__all__)


def test_schemes_are_listed_with_their_sources_and_doubts(capsys):
    assert main(["schemes"]) == 0

    listed = capsys.readouterr().out
    assert "RD 244/2019" in listed
    assert "Unverified: no 2026 network tariff" in listed


@pytest.mark.skipif(sys.platform == "win32", reason="pipes close otherwise there")
def test_a_reader_that_stops_early_causes_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)

    done = subprocess.run(
        [sys.executable, "-m", "commonwatt", "studies"],
        stdout=writing,
        stderr=subprocess.PIPE,
    )

    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")
