"""A share of the load that may wait keeps its energy, and leaves the baseline alone."""

import numpy as np
import pytest

import commonwatt


def run(flexible, load_kwh, buy, window=None, home=None, **tariff):
    a = {"name": "a", "load": {"kwh": load_kwh}, "flexible": flexible, **(home or {})}
    time = {"start": "2025-06-01T20:00", "zone": "UTC", "steps": len(buy)}
    tables = {
        "time": time,
        "tariff": {"buy": buy, "sell": 0, **tariff},
        "household": [a],
    }
    return commonwatt.run(commonwatt.load(tables), window=window)


def test_it_waits_for_the_cheapest_interval_within_its_time():
    buy = [0.4, 0.3, 0.2, 0.3, 0.3, 0.1]

    results = run({"share": 0.5, "within_h": 2}, 2, buy)

    # Half of each hour's 2 kWh goes to the cheapest of that hour and the next two.
    assert list(results.flows["load_kwh"]) == pytest.approx([1, 1, 4, 1, 1, 4])
    assert results.members["baseline_bill"][0] == pytest.approx(2 * sum(buy))


def test_it_never_runs_early():
    results = run({"share": 1}, [0, 2, 0], [0.1, 0.4, 0.5])

    assert list(results.flows["load_kwh"]) == [0, 2, 0]


def test_waiting_frees_the_surplus_that_it_would_have_used():
    pv = {"pv": {"kwh": [1, 0]}}

    results = run({"share": 1}, [1, 0], [0.5, 0.1], home=pv, sell=[0.4, 0])

    assert list(results.flows["grid_export_kwh"]) == [1, 0]
    assert results.community["self_consumed_kwh"] == 0


def test_under_a_demand_charge_it_flattens_the_peak():
    peak = {"charges": {"peak": {"per_kw_peak": 3000}}}

    results = run(
        {"share": 1, "within_h": 3}, [4, 0, 0, 0], [0.4, 0.3, 0.2, 0.1], **peak
    )

    assert list(results.flows["load_kwh"]) == pytest.approx([1, 1, 1, 1])


@pytest.mark.parametrize(
    "control", ["at_once", "solar", "cheapest", "market", "coordinated"]
)
@pytest.mark.parametrize("forecast", ["exact", {"days": 1}])
def test_all_of_it_runs_in_time_under_every_control_and_window(control, forecast):
    rng = np.random.default_rng(1)
    load_kwh, buy = rng.uniform(0, 2, 70), rng.uniform(0.1, 0.4, 70)
    home = {"pv": {"kwh": rng.uniform(0, 3, 70)}, "forecast": forecast}
    flexible = {"share": 0.4, "within_h": 5, "control": control}

    results = run(flexible, load_kwh, buy, home=home)

    drawn_kwh = (results.flows["load_kwh"] - 0.6 * load_kwh).cumsum().to_numpy()
    asked_kwh = (0.4 * load_kwh).cumsum()
    assert drawn_kwh[-1] == pytest.approx(asked_kwh[-1])
    assert (drawn_kwh <= asked_kwh + 1e-9).all()
    assert (drawn_kwh[5:] >= asked_kwh[:-5] - 1e-9).all()
    assert results.members["baseline_bill"][0] == pytest.approx(load_kwh @ buy)
    assert results.flows.equals(run(flexible, load_kwh, buy, 7, home).flows)
