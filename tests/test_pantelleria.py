"""The shipped Pantelleria study against Gallarato (2022), on shortened runs."""

from importlib import import_module
from pathlib import Path

import pytest

import commonwatt

# No exact row depends on the step or on the loads' shape.
COARSE = {"time.step": "1h", "household.*.load.averaged": 1}
# Overflow steps an interval at a time, so its sizes are checked without it.
QUICK = COARSE | {"household.*.battery.charges_from": "own"}
CASES = ["blended", "no_storage", "all_consumers", "all_prosumers"]


@pytest.fixture(scope="module")
def trial():
    with pytest.MonkeyPatch.context() as patch:
        # benchmarks/validation is not installed with the package.
        patch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
        pantelleria = import_module("validation.pantelleria")
    only = [*(f"{case}-thesis" for case in CASES), "no_storage-law"]
    return pantelleria.Trial(pantelleria.STUDY, QUICK, only=only)


def test_four_cases_load_under_the_thesis_and_under_the_law():
    scenario = commonwatt.load("pantelleria")

    schemes = [scenario.with_variant(name).scheme for name in scenario.variants]

    assert schemes == [None, "italy-2020"] * 4


def test_every_exact_figure_of_the_thesis_is_met(trial):
    hits = {row.id: trial.find(row).hit for row in trial.rows if row.kind == "exact"}

    assert hits == {f"pantelleria-{n:02}": True for n in (1, 2, 3, 4, 5, 6, 35)}


def test_one_common_battery_imports_least_and_no_storage_most(trial):
    ranked = sorted(
        CASES, key=lambda c: trial.figure(f"{c}-thesis", "community", "grid_import_kwh")
    )

    assert (ranked[0], ranked[-1]) == ("all_consumers", "no_storage")


def test_the_thesis_pays_on_all_that_is_kept_and_the_law_on_shared_energy(trial):
    thesis, law = (trial.results[f"no_storage-{name}"] for name in ("thesis", "law"))
    kept_kwh = thesis.community["generation_kwh"] - thesis.community["grid_export_kwh"]

    assert thesis.account["incentives"] == pytest.approx(0.1587 * kept_kwh)
    assert law.account["incentives"] == pytest.approx(
        (0.110 + 0.008) * law.community["shared_in_kwh"]
    )


def test_a_home_without_pv_fills_its_battery_from_overflow():
    changes = COARSE | {"time.steps": 72}
    scenario = commonwatt.load("pantelleria", variant="blended-thesis", changes=changes)

    home = commonwatt.run(scenario).members.set_index("member").loc["home2"]

    assert home["generation_kwh"] == 0
    assert home["to_storage_kwh"] == pytest.approx(home["overflow_kwh"])
    assert home["overflow_kwh"] > 0
