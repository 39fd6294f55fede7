"""The shipped Valencia study against Manso-Burgos et al. (2022), on a few variants."""

from importlib import import_module
from pathlib import Path

import pytest

import commonwatt

DESIGNS = [
    *("pv-static", "pv-variable", "optimistic", "pessimistic"),
    *("communal-100-variable", "communal-300-variable", "private-100"),
]


@pytest.fixture(scope="module")
def trial():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
        valencia = import_module("validation.valencia")
    return valencia.Trial(valencia.STUDY, only=[f"n100-r75-{d}" for d in DESIGNS])


def test_the_papers_144_scenarios_load_with_the_load_of_their_points(trial):
    names = trial.scenario.variants

    assert sum(trial.study.matches("all", name) for name in names) == 144
    assert sum(trial.study.matches("communal", name) for name in names) == 96
    for name in names:
        variant = trial.scenario.with_variant(name)
        points, percent = (int(word[1:]) for word in name.split("-")[:2])
        homes = sum(member.load.scale for member in variant.household)
        shops = sum(member.load.scale for member in variant.tertiary)
        assert homes + shops == points
        assert homes == pytest.approx(points * percent / 100, abs=0.5)


def test_every_exact_figure_is_met(trial):
    rows = [r for r in trial.rows if r.kind == "exact" and r.unit != "count"]

    assert len(rows) == 30
    assert [row.id for row in rows if not trial.find(row).hit] == []


@pytest.mark.parametrize("quantity", ["irr", "self_sufficiency", "ghg_avoided"])
def test_variable_coefficients_beat_static_ones(trial, quantity):
    static, variable = (
        trial.figure(f"n100-r75-{design}", "community", quantity)
        for design in DESIGNS[:2]
    )

    assert variable > static


def test_each_step_up_in_storage_lowers_the_npv(trial):
    designs = ["pv-variable", *DESIGNS[4:]]

    npvs = [trial.figure(f"n100-r75-{d}", "community", "npv") for d in designs]

    assert npvs == sorted(npvs, reverse=True)
    assert npvs[0] > 0 > npvs[-1]


def test_300_kwh_of_private_batteries_are_three_units_at_each_of_50_points():
    scenario = commonwatt.load(
        "valencia", variant="n50-r25-private-300", changes={"time.steps": 24}
    )

    batteries = commonwatt.run(scenario).batteries

    assert batteries["kwh"].sum() == pytest.approx(3 * 50 * 3.3)
