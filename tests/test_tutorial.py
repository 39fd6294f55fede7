"""The tutorial, as a reader would follow it: every block, in order."""

import json
import re
import runpy
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest

from commonwatt.cli import main

ROOT = Path(__file__).parents[1]
BLOCKS = re.findall(
    r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.DOTALL
)


def test_meter_files_become_a_sized_shared_and_reported_community(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)

    def run(program, *arguments):
        if program == "commonwatt":
            assert main(arguments) == 0
        else:
            monkeypatch.setattr(sys, "argv", list(arguments))
            runpy.run_path(str(ROOT / arguments[0]))

    for language, text in BLOCKS:
        if language == "sh":
            for line in text.splitlines():
                run(*shlex.split(line))
            said = " ".join(capsys.readouterr().out.split())
        elif language == "toml":
            with Path("lane/scenario.toml").open("a", encoding="utf-8") as scenario:
                scenario.write(text)
        else:
            shown = [" ".join(line.split()) for line in text.splitlines()]
            assert [line for line in shown if line not in said] == []

    members = pd.read_csv("lane-shares/members.csv").set_index("member")
    assert members.loc["home-1", "load_kwh"] == pytest.approx(20 * 5200, rel=1e-4)
    # 44 m2 hold 18 modules of 2.4 m2: 9 kWp, at 1,100 each.
    assert members["investment"].sum() == pytest.approx(9900)
    shares = json.loads(Path("lane-shares/shares.json").read_text("utf-8"))
    assert sum(shares["saving"].values()) == pytest.approx(members["saving"].sum())
    # The first home uses 5,200 of the 14,600 kWh, and pays that part of the roof.
    assert members.loc["home-1", "investment"] == pytest.approx(9900 * 52 / 146, abs=1)
    assert "owns 35.6% of shared roof" in Path(
        "lane-shares/statements/home-1.html"
    ).read_text("utf-8")
    titles = {"sizes": "What to build", "shares": "Shapley", "ranges": "P10"}
    for step, title in titles.items():
        assert title in Path(f"lane-{step}/report.html").read_text("utf-8")
