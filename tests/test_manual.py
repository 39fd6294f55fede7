"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import commonwatt
from commonwatt.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/python.md",
        "docs/agents.md",
        "docs/assets.md",
        "docs/strategies.md",
        "docs/sweeps.md",
        "docs/feeder.md",
        "docs/long-run.md",
        "docs/flexible-demand.md",
    ],
)
def test_the_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    for block in blocks(ROOT / page, "python"):
        exec(block, {})

    assert capsys.readouterr().out


def test_the_example_scenario_runs_with_the_example_variants(tmp_path):
    file = tmp_path / "example.toml"
    file.write_text("\n".join(blocks(ROOT / "docs/scenario.md", "toml")))

    variants = commonwatt.compare(commonwatt.load(file))

    assert list(variants) == ["alone-cheap", "alone-dear", "big-cheap", "big-dear"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_every_page_is_listed(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))

    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page == PAGES[0] or f"docs/{page.name}" in PAGES[0].read_text("utf-8")


def test_the_plugin_tutorial_shows_the_examples_and_its_commands_run(
    tmp_path, monkeypatch
):
    page = ROOT / "docs/plugins.md"
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    shown = blocks(page, "python")

    for command in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        assert main(shlex.split(command)[1:]) == 0

    for name in ("smallest_first", "haggler"):
        assert (ROOT / f"examples/{name}.py").read_text() in shown
    assert pd.read_csv("rule-results/market.csv")[
        "clearing_price"
    ].max() == pytest.approx(0.08)
    assert "haggler" in set(pd.read_csv("strategy-results/groups.csv")["group"])
