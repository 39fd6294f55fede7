"""What an earlier release stored opens whole, and gives the same numbers."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import commonwatt
from commonwatt.environment.inputs.demand import Demand
from commonwatt.environment.market import rules
from commonwatt.environment.physics import pv

STORED = Path(__file__).with_name("scenario-1")
SUMMARY = json.loads((STORED / "results/summary.json").read_text("utf-8"))


@pytest.fixture(autouse=True)
def pv_model_of_that_release(monkeypatch):
    """Its PV had no reflection and no inverter. All else must give the same numbers."""

    def dc_kw(weather, *angles):
        poa_w_m2 = sum(pv._plane_of_array(weather, *angles)[:3])
        cells = pvlib.temperature.faiman(poa_w_m2, weather.temp_air_c, weather.wind_m_s)
        return pvlib.pvsystem.pvwatts_dc(poa_w_m2, cells, 1.0, -0.004)

    monkeypatch.setattr(pv, "_dc_kw", dc_kw)
    monkeypatch.setattr(pv, "_ac_kw", lambda kw, losses, _: kw * (1 - losses))


@pytest.fixture(autouse=True)
def free_battery_of_that_release(monkeypatch):
    """Its community battery was free under every rule."""
    monkeypatch.setattr(rules.Rule, "sets_prices", lambda *_: None)


@pytest.fixture
def loads_of_that_release(monkeypatch):
    """Its homes had British habits. `loads.npz` holds what it drew for the scenario."""
    drawn = dict(np.load(STORED / "loads.npz"))
    monkeypatch.setattr(
        Demand,
        "_synthetic_kwh",
        lambda _, member, load: drawn[member.name].astype(float),
    )


def assert_holds(now, then):
    """Keys may have been added."""
    if isinstance(then, dict):
        for key in then:
            assert_holds(now[key], then[key])
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(then) if isinstance(then, float) else then)


@pytest.mark.usefixtures("loads_of_that_release")
def test_a_scenario_of_format_1_writes_the_tables_that_it_did(tmp_path):
    results = commonwatt.run(commonwatt.load(STORED / "scenario.toml"))

    results.save(tmp_path / "now", report=False)

    for name in ("members", "years", "allocations", "batteries"):
        then = pd.read_csv(STORED / f"results/{name}.csv")
        now = pd.read_csv(tmp_path / f"now/{name}.csv")
        pd.testing.assert_frame_equal(now.iloc[:, : then.shape[1]], then, rtol=1e-6)
    for key in ("format", "scenario", "community", "account"):
        assert_holds(results.summary[key], SUMMARY[key])


def test_a_scenario_of_format_1_runs_with_todays_loads_of_the_same_size():
    members = commonwatt.run(commonwatt.load(STORED / "scenario.toml")).members

    then = pd.read_csv(STORED / "results/members.csv")
    assert list(members["load_kwh"]) == pytest.approx(list(then["load_kwh"]))


@pytest.mark.usefixtures("loads_of_that_release")
def test_the_scenario_in_a_stored_summary_runs_again(scenario_file):
    again = commonwatt.load(scenario_file(head=""), changes=SUMMARY["scenario"])

    npv = commonwatt.run(again).community["npv"]

    assert npv == pytest.approx(SUMMARY["community"]["npv"])
