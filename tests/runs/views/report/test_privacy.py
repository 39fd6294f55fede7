"""What may be handed round tells nothing that belongs to one member alone."""

import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.cli import main
from commonwatt.runs.views.report.page import report_html
from commonwatt.runs.views.report.statement_files import file_names

CUPS = "ES0021000000000001RK"
# The reading at 11:00 is missing and one row is a title, so the reader makes notes.
METER = (
    "time,Garcia\n2023-06-01 09:00,1\n2023-06-01 10:00,1\n"
    "2023-06-01 11:00,\n2023-06-01 12:00,1\n"
)
HOMES = """
description = "Agreed with bruno"

[[household]]
name = "ana"
load.file = "{inside}"
tags = ["vulnerable"]

[[household]]
name = "bruno"
load.file = "{outside}"
pv.kwh = 8.5
"""


def text_of(file):
    if file.suffix == ".parquet":
        return pd.read_parquet(file).to_csv()
    if file.suffix == ".xlsx":
        with zipfile.ZipFile(file) as book:
            return "".join(book.read(name).decode() for name in book.namelist())
    return file.read_text("utf-8")


def seen(file):
    return " ".join(re.sub(r"<[^>]*>", " ", text_of(file).split("<body>")[1]).split())


@pytest.fixture
def street(scenario_file, tmp_path):
    """A scenario that names one file beside it, and one by its absolute path."""
    for name in (f"street/meters/maria {CUPS}.csv", "elsewhere/lopez.csv"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(METER)
    outside = (tmp_path / "elsewhere/lopez.csv").as_posix()
    top, homes = HOMES.format(inside="meters", outside=outside).split("\n\n", 1)
    file = scenario_file(homes, name="street/plan.toml")
    file.write_text(top + file.read_text())
    return file


@pytest.mark.parametrize(
    "command",
    [
        ["run", "--xlsx"],
        ["share"],
        ["uncertainty", "--draws", "20"],
        ["sweep", "--workers", "1", "--grid", "household.ana.load.file={files}"],
    ],
    ids=lambda command: command[0],
)
def test_no_output_has_an_absolute_path_and_no_report_a_file_or_a_tag(
    street, tmp_path, command
):
    files = [f"{tmp_path.as_posix()}/elsewhere/{n}.csv" for n in ("lopez", "absent")]
    words = [word.format(files=",".join(["meters", *files])) for word in command]

    assert main([*words, str(street), "--out", str(tmp_path / "out")]) == 0

    for file in filter(Path.is_file, (tmp_path / "out").rglob("*")):
        assert tmp_path.name not in text_of(file), file.name
        assert not re.search(r"[\s\"'>]/(tmp|home|var)/", text_of(file)), file.name
    report = text_of(tmp_path / "out/report.html")
    assert "An input file: " in report
    for private in ("maria", "lopez", "absent", "Garcia", CUPS, "plan.toml", "vulner"):
        assert private not in report


def test_a_failed_plug_in_is_named_without_its_folder(street, tmp_path):
    plugin = tmp_path / "faulty.py"
    plugin.write_text(
        "import commonwatt\n@commonwatt.rule('faulty')\ndef faulty(offers): 1 / 0"
    )
    command = [sys.executable, "-m", "commonwatt", "sweep", street, "--plugin", plugin]
    command += ["--grid", "sharing.rule=none,faulty", "--workers", "1", "--no-report"]

    subprocess.run(command, cwd=tmp_path, check=True)

    error = commonwatt.load_sweep(tmp_path / "plan-sweep").runs["error"][1]
    assert error.startswith("faulty.py: ")


def test_the_summary_names_files_from_the_scenario_s_folder(street):
    summary = commonwatt.run(commonwatt.load(street)).summary

    inside, outside = f"meters/maria {CUPS}.csv", "../elsewhere/lopez.csv"
    assert list(summary["input_sha256"]) == ["plan.toml", inside, outside]
    assert {note.partition(": ")[0] for note in summary["warnings"]} >= {
        inside,
        outside,
    }
    assert outside in json.dumps(summary["scenario"])


def test_a_statement_has_its_member_s_bill_and_nothing_of_the_others(street, tmp_path):
    commonwatt.run(commonwatt.load(street)).save(tmp_path / "out")

    ana, bruno = (tmp_path / f"out/statements/{n}.html" for n in ("ana", "bruno"))
    # Bruno makes 17 kWh, uses 2, gives 2 to Ana and exports 13 at 0.05.
    assert "−0.65 13 kWh × 0.0500" in seen(bruno)  # noqa: RUF001
    assert "Bill today 0.40 New bill 0.00" in seen(ana)
    assert not re.search(r"bruno|0\.65|17\.0|vulnerable|maria", seen(ana))
    assert not re.search(r"\bana\b", text_of(bruno))
    assert "kWh ×" not in seen(tmp_path / "out/report.html")  # noqa: RUF001


def test_a_statement_has_its_member_s_own_payment_and_not_who_gets_it(
    scenario, tmp_path
):
    homes = [
        {"name": "ana", "load": {"kwh": 1}},
        {"name": "bruno", "load": {"kwh": 0}, "pv": {"kwh": 1, "existing": True}},
    ]

    commonwatt.share(scenario("", {"household": homes})).save(tmp_path / "out")

    # Ana saves 0.40 and Bruno loses 0.10, and each should gain half of the 0.30.
    statement = seen(tmp_path / "out/statements/ana.html")
    assert "pay to other members each year 0.25" in statement
    assert "bruno" not in statement


def test_a_member_named_by_its_supply_point_gets_another_name_in_the_report(
    scenario, tmp_path
):
    homes = [
        {"name": name, "load": {"kwh": 1}, "pv": {"kwh": 0.5}}
        for name in (f"consumo_{CUPS}0F", "member 1", "IT001E12345678")
    ]
    changes = {"household": homes, "name": f"Around {CUPS}"}

    commonwatt.run(scenario("", changes)).save(tmp_path / "out")

    report = seen(tmp_path / "out/report.html")
    assert not re.search("ES002|01RK|IT001E", text_of(tmp_path / "out/report.html"))
    assert "member 2 0.40 0.20 0.20 member 1 0.40 0.20 0.20 member 3 0.40" in report
    assert "member 3" in seen(tmp_path / "out/statements/IT001E12345678.html")


@pytest.mark.parametrize(
    ("tagged", "others", "is_shown"),
    [(1, 20, False), (4, 20, False), (5, 5, True), (20, 1, False)],
)
def test_a_tag_is_shown_only_if_it_points_to_nobody(scenario, tagged, others, is_shown):
    homes = [
        {"name": "a", "count": tagged, "load": {"kwh": 3.21}, "tags": ["<b>poor"]},
        {"name": "b", "count": others, "load": {"kwh": 1}},
    ]

    html = report_html(commonwatt.run(scenario("", {"household": homes})))

    assert ("poor" in html) == ("&lt;b&gt;poor" in html) == is_shown
    # Two hours of 3.21 kWh at 0.20 cost 1.284, which is rounded to two digits.
    assert ("<td>0%</td><td>1.30</td>" in html) == is_shown


def test_a_plain_name_is_the_file_s_name():
    names = ["ana", "flat-1", "retired couple", "Évora 2", "山田家", "O'Neill"]

    assert file_names(names) == {name: f"{name}.html" for name in names}


def test_any_names_give_files_that_are_safe_and_apart_on_every_system():
    parts = [*'aA/\\:*?"<>|. ~-_é', "e\u0301", "..", "CON", "nul", "com1", "山" * 70]
    rng = np.random.default_rng(0)
    names = {"".join(rng.choice(parts, rng.integers(1, 4))) for _ in range(3000)}

    files = list(file_names(names).values())

    assert len({file.casefold() for file in files}) == len(names)
    for file in files:
        assert not re.search(r'[/\\:*?"<>|\u0301]|^[. -]', file)
        assert file.split(".")[0].rstrip().upper() not in ("CON", "NUL", "COM1")
        assert len(file.encode()) < 140
