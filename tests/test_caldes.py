"""The shipped Caldes study against Alonso et al. (2021), on a few variants."""

from importlib import import_module
from pathlib import Path

import pytest

import commonwatt

WEEKS = ["winter", "spring", "summer", "autumn"]


@pytest.fixture(scope="module")
def trial():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
        caldes = import_module("validation.caldes")
    return caldes.Trial(caldes.STUDY, only=[f"fav-fit-noess-{week}" for week in WEEKS])


def autumn(case, changes=None):
    """Dwelling A alone."""
    others = {f"household.{name}": {} for name in ("B-60", "C-87", "community")}
    changes = others | {"site.years_averaged": 1} | (changes or {})
    variant = f"{case}-autumn"
    return commonwatt.run(commonwatt.load("caldes", variant=variant, changes=changes))


def test_every_variant_loads_and_only_self_consumption_pays_its_charges(trial):
    assert len(trial.scenario.variants) == 3 * 6 * 2 * 4
    for name in trial.scenario.variants:
        charge = trial.scenario.with_variant(name).tariff.charges.get("backup_power")
        assert bool(charge and charge.per_kw_year) == ("-sc_" in name)


def test_every_exact_figure_is_met(trial):
    rows = [row for row in trial.rows if row.kind == "exact"]

    assert len(rows) == 9
    assert [row.id for row in rows if not trial.find(row).hit] == []


def test_type_b_is_billed_by_the_papers_equations():
    # One hour at noon on an autumn Monday: a market of 48 x 1.05 x 1.18 EUR/MWh.
    noon = {"time.start": "2015-10-12T12:00:00", "time.steps": 2}
    flows = {"household.A-158.load": {"kwh": [1.99, 0.99], "scale": 1}}
    flows |= {"household.A-158.pv": {"kwh": [0, 4], "scale": 1}}
    market, taxes = 0.059472, 1.0511 * 1.21

    bill = autumn("ref-sc_b-noess", noon | flows).community["bill"]

    fixed = taxes * (38.04 + 8.144) * 2.3 * 2 / 8760 + 1.21 * 1.11 * 2 / (31 * 24)
    bought = taxes * 2 * (1.2 * market + 0.044 + 0.043)
    sold = 3 * (market - 0.0005 - 0.07 * market)
    assert bill == pytest.approx(fixed + bought - sold, abs=1e-4)


def test_feed_in_saves_most_and_type_a_least():
    savings = [
        autumn(f"ref-{scheme}-noess").community["saving"]
        for scheme in ("fit", "nm_hour", "sc_b", "sc_a")
    ]

    assert savings == sorted(savings, reverse=True)


def test_a_battery_earns_more_than_its_upkeep_under_type_a():
    without, with_it = (
        autumn(f"ref-sc_a-{storage}").years["cash_flow"].sum()
        for storage in ("noess", "ess")
    )

    assert with_it > without
