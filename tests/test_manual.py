"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import commonwatt
from commonwatt.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.fixture
def examples_of(tmp_path, monkeypatch):
    """Runs a page's Python examples, and returns the variables that each has made."""
    monkeypatch.chdir(tmp_path)

    def run(page):
        made = []
        for block in blocks(ROOT / page, "python"):
            exec(block, variables := {})
            made.append(SimpleNamespace(**variables))
        return made

    return run


def test_the_readmes_example_sets_the_batterys_charge(examples_of):
    (example,) = examples_of("README.md")

    assert example.model.agent("store").stored_kwh == pytest.approx(0.5 * 15)


def test_the_examples_of_the_python_interface(examples_of):
    _, series, shares, stepped, forks = examples_of("docs/python.md")

    bill = commonwatt.run(series.scenario).community["bill"]
    assert bill == pytest.approx(24 * 0.5 * 0.20)
    saving = shares.answer.results.community["saving"]
    assert sum(shares.answer.summary["saving"].values()) == pytest.approx(saving)
    assert f"{stepped.model.now:%m-%d %H:%M}" == "06-01 13:00"
    assert forks.shocked.agent("family").bill > forks.model.agent("family").bill


def test_the_example_setpoint_charges_the_battery(examples_of):
    (example,) = examples_of("docs/control.md")

    assert example.battery.charge_kwh == 2


def test_the_example_agents_follow_the_price_and_the_hour(examples_of):
    thrifty, operator = examples_of("docs/agents.md")

    # The night's price of 0.11 is below the option `above`, but the day's is not.
    model = commonwatt.Community(thrifty.model.setup)
    model.advance_to("2026-01-01T12:00")
    assert model.agent("flat-1").load_scale == 0.8
    assert thrifty.model.agent("flat-1").load_scale == 1
    operator.Operator(model)
    model.step()
    assert (model.agent("store").kw, operator.model.agent("store").kw) == (2, 7)


def test_the_example_asset_pays_for_its_fuel(examples_of):
    (example,) = examples_of("docs/assets.md")

    unit = commonwatt.run(commonwatt.load("street", changes=example.changes)).assets
    assert 0 < unit["generation_kwh"][0] <= 48 * 0.5
    assert unit["cost"][0] == pytest.approx(0.12 * unit["generation_kwh"][0])


def test_the_example_environment_runs_to_the_end(examples_of):
    (example,) = examples_of("docs/learning.md")

    assert example.env.model.interval == 48
    assert set(example.rewards) == {"family", "flat-1"}


def test_the_example_sweep_draws_two_prices_for_each_rule(examples_of):
    example, shocked = examples_of("docs/sweeps.md")

    assert len(shocked.found.reporters) == 2 * 48

    runs = example.found.runs
    assert sorted(runs["sharing.rule"]) == ["donation", "donation", "none", "none"]
    assert runs["tariff.sell"].between(0.02, 0.08).all()


def test_the_example_transformer_is_loaded_by_its_power_over_its_rating(examples_of):
    (example,) = examples_of("docs/feeder.md")

    grid = example.model.grid
    # Reactive power and the voltage drop add a little to the loading.
    assert grid.transformer_loading == pytest.approx(grid.transformer_kw / 20, rel=0.1)
    assert grid.transformer_kw > 1


def test_the_example_family_is_a_member_until_it_is_set_to_leave(examples_of, capsys):
    (example,) = examples_of("docs/long-run.md")

    assert capsys.readouterr().out == "True\n"
    assert not example.family.is_member


def test_the_example_car_is_at_home_in_the_evening(examples_of):
    (example,) = examples_of("docs/flexible-demand.md")

    assert example.car.plugged_in
    assert example.car.missed_kwh == 0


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
