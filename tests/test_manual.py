"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

import commonwatt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    for block in blocks(ROOT / page, "python"):
        exec(block, {})

    assert "giver" in capsys.readouterr().out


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
