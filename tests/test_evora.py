"""The shipped Évora study against Foles et al., on a few of its variants."""

from importlib import import_module
from pathlib import Path

import pytest

import commonwatt

SOME = [
    *(f"evora-flat-{kwp}-II" for kwp in (0.5, 0.75, 1.5, 3.45)),
    *("evora-flat-0.5-I", "evora-flat-3.45-I", "evora-flat-0.5-IIIB3"),
    *("evora-flat-3.45-IVB1", "azores-flat-0.5-II"),
]
YEAR = {"time.years": 1, "site.years_averaged": 1}


@pytest.fixture(scope="module")
def trial():
    with pytest.MonkeyPatch.context() as patch:
        # benchmarks/validation is not installed with the package.
        patch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
        evora = import_module("validation.evora")
    return evora.Trial(evora.STUDY, {"site.years_averaged": 1}, only=SOME)


def test_the_papers_192_variants_and_24_off_grid_ones_load():
    scenario = commonwatt.load("evora")

    connected = [scenario.with_variant(v).tariff.connected for v in scenario.variants]

    assert (connected.count(False), len(connected)) == (24, 216)


def test_every_exact_figure_of_the_paper_is_met(trial):
    hits = {row.id: trial.find(row).hit for row in trial.rows if row.kind == "exact"}

    assert hits == {f"evora-0{number}": True for number in range(1, 8)}


def test_smaller_arrays_return_more_and_the_largest_needs_exports_to_pay(trial):
    rows = [row for row in trial.rows if row.id in ("evora-59", "evora-62")]

    assert [trial.find(row).hit for row in rows] == [True, True]


def test_leaving_the_grid_saves_the_daily_charge_and_leaves_imports_unserved():
    paper, cut_off = (
        commonwatt.run(
            commonwatt.load("evora", variant=f"evora-flat-1.5-{case}", changes=YEAR)
        ).community
        for case in ("IIIB1", "off_grid")
    )

    assert cut_off["saving"] - paper["saving"] == pytest.approx(365 * 0.2187)
    assert cut_off["unserved_kwh"] == pytest.approx(paper["grid_import_kwh"])
