"""What `commonwatt coefficients` writes, and the planners' pages of the manual."""

import json
from datetime import date

import numpy as np
import pytest

import commonwatt
from commonwatt.cli import main
from commonwatt.runs.analysis.coefficients.distributor import Filing

CAU, A, B = (
    "ES0000000000000000TT1FA000",
    "ES0000000000000001TR0F",
    "ES0000000000000023RT",
)
THIRDS = f"""
[[household]]
name = "a"
load = {{ kwh = [1, 0.5] }}

[[household]]
name = "Núria's"
load = {{ kwh = [2, 2.5] }}

[[plant]]
name = "roof"
pv = {{ kwh = 3 }}

[sharing]
rule = "coefficients"
cau = "{CAU}"
cups = {{ a = "{A}", "Núria's" = "es 0000 0000 0000 0023 RT" }}
"""


def test_the_static_file_has_the_annexs_form(scenario_file, tmp_path, capsys):
    file, out = scenario_file(THIRDS), tmp_path / "out"
    same_load = [
        "--set",
        "household.a.load.kwh=1",
        "--set",
        "household.Núria's.load.kwh=2",
    ]

    assert main(["coefficients", str(file), "--out", str(out), *same_load]) == 0

    written = (out / f"{CAU}_{date.today().year}.txt").read_bytes()
    assert written == f"{A};0,333333\r\n{B}0F;0,666667".encode()
    assert "has 0F added" in capsys.readouterr().out
    assert "Allocation coefficients" in (out / "report.html").read_text("utf-8")


def test_hourly_coefficients_go_back_into_the_scenario(scenario_file, tmp_path, capsys):
    file, out = scenario_file(THIRDS), tmp_path / "out"
    options = ["--hourly", "--json", "--no-report", "--out", str(out)]
    assert main(["coefficients", str(file), *options]) == 0

    file.write_bytes(file.read_bytes() + (out / "coefficients.toml").read_bytes())

    promised = json.loads(capsys.readouterr().out)["saving"]["optimised"]
    saving = commonwatt.run(commonwatt.load(file)).community["saving"]
    assert saving == promised == pytest.approx(6 * 0.20, abs=1e-6)


@pytest.mark.parametrize(
    ("year", "hour", "month", "is_weekend", "wall_clock"),
    [
        (2026, 1, 1, False, 0),
        (2026, 523, 1, False, 18),  # the annex's example: Thursday 22 January
        (2026, 87 * 24 + 2, 3, True, 1),  # on 29 March, 02:00 is skipped
        (2026, 87 * 24 + 3, 3, True, 3),
        (2026, 297 * 24 + 2, 10, True, 2),  # and on 25 October it comes twice
        (2026, 297 * 24 + 3, 10, True, 2),
        (2026, 297 * 24 + 4, 10, True, 3),
        (2028, 59 * 24, 2, False, 23),  # Monday 28 February, and then 1 March
        (2028, 59 * 24 + 1, 3, False, 0),
        (2028, 8760, 12, True, 23),
    ],
)
def test_the_hourly_file_counts_8760_hours_as_they_pass(
    tmp_path, year, hour, month, is_weekend, wall_clock
):
    filing, slots = Filing(CAU, [A, B], year, "Europe/Madrid"), np.arange(576)

    filing.write(tmp_path, np.column_stack([slots, 1_000_000 - slots]))

    rows = (tmp_path / filing.name).read_bytes().decode().split("\r\n")
    slot = (month - 1) * 48 + is_weekend * 24 + wall_clock
    assert len(rows) == 2 * 8760
    assert rows[1] == f"{B};0001;{'1,000000' if year == 2026 else '0,999976'}"
    assert rows[2 * hour - 2] == f"{A};{hour:04};0,{slot:06}"


def test_the_agreed_shares_are_filed_as_they_are(scenario_file, tmp_path):
    agreed = 'coefficients = { a = 0.864536, "Núria\'s" = 0.135464 }'
    file, out = scenario_file(THIRDS + agreed), tmp_path / "out"

    arguments = [str(file), "--as-agreed", "--out", str(out), "--no-report"]
    assert main(["coefficients", *arguments]) == 0

    written = (out / f"{CAU}_{date.today().year}.txt").read_bytes()
    assert written == f"{A};0,864536\r\n{B}0F;0,135464".encode()


def test_agreed_hourly_shares_follow_the_calendar_of_the_filing(scenario, tmp_path):
    def pattern(weekday, sunday):
        return {"pattern": {"hours": [weekday] * 24, "sunday": [sunday] * 24}}

    shares = {"a": pattern(0.25, 1), "Núria's": pattern(0.75, 0)}
    loaded = scenario(THIRDS, {"sharing.coefficients": shares})

    commonwatt.agreed_coefficients(loaded, year=2028).write(tmp_path)

    rows = (tmp_path / f"{CAU}_2028.txt").read_text().split()[::2]
    assert len(rows) == 8760
    # 1 January 2028 is a Saturday. Without 29 February, day 64 is Sunday 5 March.
    assert rows[23:25] == [f"{A};0024;0,250000", f"{A};0025;1,000000"]
    assert [row[-8:] for row in rows[63 * 24 - 1 :][:2]] == ["0,250000", "1,000000"]


def test_a_published_cups_passes_the_check(scenario):
    """The example in the tests of GISCE's enerdata."""
    code = "ES0291000000000001DN0F"

    assert scenario(THIRDS, {"sharing.cups.a": code}).sharing.cups["a"] == code


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "sharing.cups.a=ES0291000000000001DX0F"], "control letters do not"),
        (["--set", "sharing.cups.a=ES123"], "sharing.cups.a is 'ES123', which is not"),
        (["--set", f"sharing.cups.a={B}0F"], "which another member has too"),
        (["--set", "sharing.cups.a={}"], "sharing.cups.a is missing"),
        (["--set", "sharing.cups.roof=ES0000000000000002TW"], "is not a household"),
        (["--set", "sharing.cau={}", "--year", "2026"], "sharing.cau is missing"),
        (["--set", "sharing.cau=../x"], "A CAU is a CUPS"),
        (["--as-agreed", "--set", "sharing.cau={}"], "sharing.cau is missing"),
        (["--as-agreed", "--hourly"], "--hourly has no effect with --as-agreed"),
        (["--as-agreed", "--set", "sharing.coefficients=proportional"], "in advance"),
        (["--year", "27"], "--year cannot be 27"),
        (["--set", "battery=[{name='s', kwh=1, coefficient=0.1}]"], "has no place"),
    ],
)
def test_bad_codes_are_refused(scenario_file, capsys, arguments, message):
    assert main(["coefficients", str(scenario_file(THIRDS)), "--json", *arguments]) == 2

    assert message in capsys.readouterr().err
