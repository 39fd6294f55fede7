import csv
import json
from datetime import datetime
from functools import cache
from pathlib import Path

import pytest

from commonwatt.cli import main
from commonwatt.config.errors import InputError
from commonwatt.setup.inspection import describe, inspect_file

INPUTS = Path(__file__).parents[2] / "environment" / "readers" / "inputs"
# These two are read as ordinary tables.
PLAIN = {"wiener-netze": "table", "octopus": "table"}


def expected_in(folder):
    return list(
        csv.DictReader((folder / "expected.csv").read_text("utf-8").splitlines())
    )


def check(found, row):
    assert found["kind"] == row["kind"]
    assert found["format"] == PLAIN.get(row["format"], row["format"])
    assert found["step_minutes"] == int(row["step_minutes"])
    assert found["intervals"] == int(row["intervals"])
    if row["start"]:
        assert datetime.fromisoformat(found["start"]) == datetime.fromisoformat(
            row["start"]
        )
    series = [one for one in found["series"] if one["role"] == row["role"]]
    assert {one["unit"] for one in series} == {row["unit"]}
    if row["total"]:
        total = sum(one["total"] for one in series)
        assert total == pytest.approx(float(row["total"]), abs=1e-3)
    else:
        # The note names the column, where a file has several.
        named = [
            one
            for one in series
            if one["name"] in row["note"].replace(";", " ").split()
        ]
        (one,) = named or series
        assert one["mean"] == pytest.approx(float(row["mean"]), abs=1e-8)


@pytest.mark.parametrize("row", expected_in(INPUTS), ids=lambda row: row["file"])
def test_a_small_input_reads_to_its_total_or_is_refused_with_its_cause(row):
    if not row["error"]:
        found = inspect_file(INPUTS / row["file"], zone=row["zone"])
        check(found, row)
        roles = {r["role"] for r in expected_in(INPUTS) if r["file"] == row["file"]}
        assert {one["role"] for one in found["series"] if one["total"]} == roles
        return
    with pytest.raises(InputError) as refusal:
        inspect_file(INPUTS / row["file"], zone=row["zone"])
    said = f"{refusal.value.problem} {refusal.value.remedy}".casefold()
    assert any(word in said for word in row["error"].split("|"))


@pytest.mark.parametrize("kind", ["meters", "prices", "weather"])
def test_every_real_file_reads_to_its_published_figures(real_data, kind):
    inspected = cache(inspect_file)
    for row in expected_in(real_data / kind):
        check(inspected(real_data / kind / row["file"], zone=row["zone"]), row)


def test_a_folder_of_daily_prices_is_one_series(real_data):
    found = inspect_file(real_data / "prices" / "omie-days", zone="Europe/Lisbon")

    assert (found["start"], found["intervals"]) == ("2024-03-30T00:00:00+01:00", 167)
    means = {one["name"]: one["mean"] for one in found["series"]}
    assert means == pytest.approx({"Portugal": 0.003965, "Spain": 0.004512}, abs=1e-6)


@pytest.fixture
def meter(tmp_path):
    path = tmp_path / "meter.csv"
    rows = "10:00,2", "10:30,4", "11:00,", "12:00,6", "12:30,4"
    path.write_text(
        "time,Ana\x1b[2J (kW)\n" + "".join(f"2023-06-15 {r}\n" for r in rows)
    )
    return path


def test_gaps_are_counted_and_not_filled(meter):
    found = json.loads(json.dumps(inspect_file(meter, zone="Europe/Lisbon")))

    (warning,) = found.pop("warnings")
    assert "1 gap of 1 h in all" in warning
    assert found == {
        "kind": "meter",
        "format": "table",
        "step_minutes": 30,
        "start": "2023-06-15T10:00:00+01:00",
        "intervals": 6,
        "series": [
            {
                "name": "Ana\x1b[2J (kW)",
                "role": "import",
                "unit": "kWh",
                "total": 8,
                "mean": 2,
                "missing": 2,
            }
        ],
    }


def test_the_keys_of_a_scenario_change_the_reading(meter):
    found = inspect_file(meter, zone="UTC", unit="kWh", stamp="end")
    assert (found["start"], found["series"][0]["total"]) == (
        "2023-06-15T09:30:00+00:00",
        16,
    )
    assert inspect_file(meter, zone="UTC", unit="EUR/MWh")["kind"] == "price"


def test_without_a_zone_local_times_are_read_in_utc_with_a_warning(meter):
    assert "no zone is given" in inspect_file(meter, zone=None)["warnings"][0]


def test_the_description_has_the_figures_and_no_control_characters(meter):
    assert describe(inspect_file(meter, zone="UTC")).splitlines()[:4] == [
        "A meter file, read as table: 6 intervals of 30 minutes from "
        "2023-06-15T10:00:00+00:00",
        "",
        "series        role    unit  total  mean  missing",
        "Ana[2J (kW)  import  kWh   8.000     2        2",
    ]


def test_the_command_takes_the_readers_keys_and_prints_json_or_text(tmp_path, capsys):
    file = tmp_path / "meter.csv"
    file.write_text("time;x\n05/06/2023 10:15;1,000\n05/06/2023 10:30;3,000\n")
    keys = "--zone Europe/Rome --unit kW --stamp end --dates month-first --decimal ,"
    command = ["inspect", str(file), *keys.split(), "--no-cumulative"]

    assert main([*command, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["start"], found["series"][0]["total"]) == (
        "2023-05-06T10:00:00+02:00",
        1,
    )

    assert main(command) == 0
    assert "2 intervals of 15 minutes" in capsys.readouterr().out
    assert main(["inspect", str(tmp_path / "none.csv")]) == 2
